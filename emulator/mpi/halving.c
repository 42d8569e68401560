#include "emulator/mpi/halving.h"

bool emu_can_halve(int ranks, size_t values) {
    return values >= (size_t)emu_player_count(emu_recursive_doubling(ranks));
}

/* Ranks take their places from the one after the root on. That makes the root the last player,
 * whose number has every bit set. */
static int rank_at(const emu_plan *plan, int root, int place) {
    return (place + root + 1) % plan->size;
}

emu_halving emu_halving_of(emu_plan *plan, int root, emu_part whole, size_t value_bytes) {
    emu_pattern doubling = emu_recursive_doubling(plan->size);
    int place = (plan->rank - root - 1 + plan->size) % plan->size;
    int player = emu_player_of_rank(doubling, place), last = emu_player_count(doubling) - 1;
    emu_halving halving = {plan, whole, .mate = EMU_NOBODY, .plays = player != EMU_NOBODY};
    if (emu_is_paired(doubling, place)) halving.mate = rank_at(plan, root, place ^ 1);
    emu_part part = whole;
    for (int bit = 1; halving.plays && bit <= last; bit *= 2) {
        size_t half = part.bytes / value_bytes / 2 * value_bytes;
        emu_part lower = {part.offset, half}, upper = {part.offset + half, part.bytes - half};
        bool has_bit = player & bit;
        part = has_bit ? upper : lower;
        halving.splits[halving.rounds++] =
            (emu_split){.peer = rank_at(plan, root, emu_rank_of_player(doubling, player ^ bit)),
                        .own = part,
                        .peers = has_bit ? lower : upper,
                        .is_on_tree = (player | (2 * bit - 1)) == last,
                        .is_parent = has_bit};
    }
    return halving;
}

static void send_part(const emu_halving *halving, int peer, emu_part part) {
    emu_plan_send(halving->plan, peer, part.offset, part.bytes);
}

static void receive_part(const emu_halving *halving, int peer, emu_part part) {
    emu_plan_receive(halving->plan, peer, part.offset, part.bytes);
}

static void add_part(const emu_halving *halving, int peer, emu_part part, size_t spare) {
    emu_plan_receive(halving->plan, peer, spare, part.bytes);
    emu_plan_reduce(halving->plan, spare, part.offset, part.bytes);
}

void emu_reduce_halves(const emu_halving *halving, size_t spare) {
    if (!halving->plays) {
        send_part(halving, halving->mate, halving->whole);
        emu_plan_end_round(halving->plan);
    } else if (halving->mate != EMU_NOBODY) {
        add_part(halving, halving->mate, halving->whole, spare);
    }
    for (int round = 0; round < halving->rounds; round++) {
        const emu_split *split = &halving->splits[round];
        send_part(halving, split->peer, split->peers);
        add_part(halving, split->peer, split->own, spare);
    }
}

void emu_scatter_halves(const emu_halving *halving) {
    for (int round = 0; round < halving->rounds; round++) {
        const emu_split *split = &halving->splits[round];
        if (!split->is_on_tree) continue;
        if (split->is_parent) send_part(halving, split->peer, split->peers);
        else receive_part(halving, split->peer, split->own);
        emu_plan_end_round(halving->plan);
    }
}

void emu_gather_halves(const emu_halving *halving) {
    for (int round = halving->rounds; round-- > 0;) {
        const emu_split *split = &halving->splits[round];
        if (!split->is_on_tree) continue;
        if (split->is_parent) receive_part(halving, split->peer, split->peers);
        else send_part(halving, split->peer, split->own);
        emu_plan_end_round(halving->plan);
    }
}

void emu_share_halves(const emu_halving *halving) {
    for (int round = halving->rounds; round-- > 0;) {
        const emu_split *split = &halving->splits[round];
        send_part(halving, split->peer, split->own);
        receive_part(halving, split->peer, split->peers);
        emu_plan_end_round(halving->plan);
    }
    if (!halving->plays) receive_part(halving, halving->mate, halving->whole);
    else if (halving->mate != EMU_NOBODY) send_part(halving, halving->mate, halving->whole);
}
