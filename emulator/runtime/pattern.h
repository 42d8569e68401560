/* Who talks to whom in a barrier and in an all-reduce. In each round a rank sends at most one
 * message, and receives at most one. Ranks are those of the communicator. */
#ifndef HEDDLE_EMULATOR_RUNTIME_PATTERN_H
#define HEDDLE_EMULATOR_RUNTIME_PATTERN_H

#include <stdbool.h>

typedef struct {
    enum { EMU_DISSEMINATION, EMU_RECURSIVE_DOUBLING } algorithm;
    int size, rounds;
    int pairs; /* of recursive doubling */
} emu_pattern;

enum { EMU_NOBODY = -1 };

typedef struct {
    int to, from; /* either may be EMU_NOBODY */
} emu_partners;

/* In each round a rank hears from one twice as far away. */
static inline emu_pattern emu_dissemination(int size) {
    emu_pattern pattern = {EMU_DISSEMINATION, size};
    while (1 << pattern.rounds < size) pattern.rounds++;
    return pattern;
}

/* A power of two of players exchange their sums, one bit of their numbers at a time. To get down to
 * that many, the first ranks pair up, and the odd one of each pair plays for both. It hears from
 * the even one in a first round, and tells it the result in a last. */
static inline emu_pattern emu_recursive_doubling(int size) {
    int bits = 0;
    while (2 << bits <= size) bits++;
    int pairs = size - (1 << bits);
    return (emu_pattern){EMU_RECURSIVE_DOUBLING, size, pairs ? bits + 2 : bits, pairs};
}

static inline int emu_player_count(emu_pattern doubling) { return doubling.size - doubling.pairs; }

static inline int emu_rank_of_player(emu_pattern doubling, int player) {
    return player < doubling.pairs ? 2 * player + 1 : player + doubling.pairs;
}

static inline bool emu_is_paired(emu_pattern doubling, int rank) {
    return rank < 2 * doubling.pairs;
}

/* EMU_NOBODY for the even rank of a pair. */
static inline int emu_player_of_rank(emu_pattern doubling, int rank) {
    if (!emu_is_paired(doubling, rank)) return rank - doubling.pairs;
    return rank % 2 ? rank / 2 : EMU_NOBODY;
}

static inline bool emu_tells_pairs_the_result(emu_pattern doubling, int round) {
    return doubling.pairs && round == doubling.rounds - 1;
}

static inline emu_partners emu_doubling_partners(emu_pattern doubling, int rank, int round) {
    const emu_partners none = {EMU_NOBODY, EMU_NOBODY};
    int player = emu_player_of_rank(doubling, rank);
    bool plays = player != EMU_NOBODY, gathers_pairs = doubling.pairs && round == 0;
    if (gathers_pairs || emu_tells_pairs_the_result(doubling, round)) {
        if (!emu_is_paired(doubling, rank)) return none;
        bool sends = gathers_pairs ? !plays : plays;
        return sends ? (emu_partners){rank ^ 1, EMU_NOBODY} : (emu_partners){EMU_NOBODY, rank ^ 1};
    }
    if (!plays) return none;
    int bit = doubling.pairs ? round - 1 : round;
    int partner = emu_rank_of_player(doubling, player ^ (1 << bit));
    return (emu_partners){partner, partner};
}

static inline emu_partners emu_partners_in(emu_pattern pattern, int rank, int round) {
    if (pattern.algorithm == EMU_RECURSIVE_DOUBLING)
        return emu_doubling_partners(pattern, rank, round);
    int to = rank + (1 << round), from = rank - (1 << round);
    return (emu_partners){to < pattern.size ? to : to - pattern.size,
                          from >= 0 ? from : from + pattern.size};
}

#endif
