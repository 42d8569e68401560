/* What the collective calls share. */
#ifndef HEDDLE_EMULATOR_MPI_COLLECTIVE_CALLS_H
#define HEDDLE_EMULATOR_MPI_COLLECTIVE_CALLS_H

#include "emulator/mpi/requests.h"

#define EMU_UNWRAP(...) __VA_ARGS__

/* Defines a collective call and its non-blocking twin. `plan` is an expression of the parameters,
 * which are given in parentheses and end with `comm`. */
#define EMU_COLLECTIVE_CALLS(blocking_name, nonblocking_name, parameters, plan)                    \
    int blocking_name(EMU_UNWRAP parameters) {                                                     \
        emu_timed_call(__func__);                                                                  \
        return emu_launch_plan(plan, NULL);                                                        \
    }                                                                                              \
    int nonblocking_name(EMU_UNWRAP parameters, MPI_Request *request) {                            \
        emu_timed_call(__func__);                                                                  \
        return emu_launch_plan(plan, request);                                                     \
    }

/* A buffer with a block for each peer, as any of the calls describe it. */
typedef struct {
    const void *address;
    int count;         /* of each block, if they are alike */
    MPI_Datatype type; /* unless each has its own */
    const int *counts;
    const void *places; /* in values; or in bytes, where each block has its own type */
    const MPI_Datatype *types;
    bool has_wide_places; /* they are of type MPI_Aint, and not int */
} emu_blocks;

static inline emu_blocks emu_equal_blocks(const void *address, int count, MPI_Datatype type) {
    return (emu_blocks){address, count, type};
}

static inline emu_blocks emu_varied_blocks(const void *address, const int *counts,
                                           const int *places, MPI_Datatype type) {
    return (emu_blocks){address, 0, type, counts, places};
}

static inline emu_data emu_block(const emu_blocks *blocks, int index) {
    int count = blocks->counts ? blocks->counts[index] : blocks->count;
    emu_data data =
        emu_data_of(blocks->address, count, blocks->types ? blocks->types[index] : blocks->type);
    if (!blocks->counts) return emu_data_after(data, (MPI_Aint)index * count);
    MPI_Aint place = blocks->has_wide_places ? ((const MPI_Aint *)blocks->places)[index]
                                             : ((const int *)blocks->places)[index];
    if (!blocks->types) return emu_data_after(data, place);
    data.address = (char *)((uintptr_t)data.address + (uintptr_t)place);
    return data;
}

/* Reserves space for the data, and packs it there. */
static inline size_t emu_plan_take(emu_plan *plan, emu_data data) {
    size_t offset = emu_plan_reserve(plan, emu_bytes(data));
    emu_plan_pack(plan, data, offset);
    return offset;
}

static inline void emu_check_root(const emu_comm *comm, int root) {
    if (root < 0 || root >= comm->size)
        emu_fail_call("the root %d is not in the communicator, which has %d ranks", root,
                      comm->size);
}

/* A rank's place in a binomial tree. Places count from the root. The subtree at a place covers the
 * `span` places from there on; the parent is a span back, and the children smaller powers of two
 * on.
 */
typedef struct {
    int root, size, place, span;
} emu_tree;

static inline emu_tree emu_tree_of(const emu_plan *plan, int root) {
    emu_tree tree = {root, plan->size, (plan->rank - root + plan->size) % plan->size, 1};
    while (tree.span < tree.size && !(tree.place & tree.span)) tree.span *= 2;
    return tree;
}

/* The rank that lies `distance` places further on. */
static inline int emu_tree_rank(emu_tree tree, int distance) {
    return (tree.place + distance + tree.root) % tree.size;
}

/* How many ranks are in the subtree that starts `distance` places on and spans `span`. */
static inline size_t emu_subtree_size(emu_tree tree, int distance, int span) {
    int left = tree.size - tree.place - distance;
    return (size_t)(left < span ? left : span);
}

#endif
