/* The steps of collectives on large data, in which bytes cost more than messages. A tree or
 * recursive doubling sends all of the data in each of log p rounds. Here a rank's part is halved in
 * each round, so that it sends the data about twice in all.
 *
 *     all-reduce   emu_reduce_halves, emu_share_halves   (Rabenseifner)
 *     reduce       emu_reduce_halves, emu_gather_halves  (Rabenseifner)
 *     broadcast    emu_scatter_halves, emu_share_halves  (van de Geijn)
 *
 * The players and pairs are those of recursive doubling. */
#ifndef HEDDLE_EMULATOR_MPI_HALVING_H
#define HEDDLE_EMULATOR_MPI_HALVING_H

#include "emulator/mpi/plan.h"
#include "emulator/runtime/pattern.h"

typedef struct {
    size_t offset, bytes;
} emu_part;

/* A round divides a part between two players. */
typedef struct {
    int peer;
    emu_part own, peers;
    bool is_on_tree; /* the round is an edge of the binomial tree at the root */
    bool is_parent;  /* on that edge */
} emu_split;

typedef struct {
    emu_plan *plan;
    emu_part whole; /* in the plan's space */
    int mate;       /* the other rank of its pair, or EMU_NOBODY */
    bool plays;
    int rounds; /* 0 unless it plays */
    emu_split splits[32];
} emu_halving;

/* Whether there is a value for each player. */
bool emu_can_halve(int ranks, size_t values);

/* Parts end between values of `value_bytes`. An all-reduce may name any root. */
emu_halving emu_halving_of(emu_plan *plan, int root, emu_part whole, size_t value_bytes);

/* Leaves each player with its part of the result. The operation must commute. `spare` is the offset
 * of as much space again. */
void emu_reduce_halves(const emu_halving *halving, size_t spare);

/* From the root to the players, and back. */
void emu_scatter_halves(const emu_halving *halving);
void emu_gather_halves(const emu_halving *halving);

/* Gives every rank the parts of all players. */
void emu_share_halves(const emu_halving *halving);

#endif
