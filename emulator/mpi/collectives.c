/* The collectives that only move data. */
#include "emulator/mpi/collective_calls.h"
#include "emulator/mpi/halving.h"

#include <stdlib.h>

static emu_plan *plan_rooted(emu_comm *comm, int root, size_t bytes) {
    emu_check_root(comm, root);
    return emu_plan_new(comm, (emu_signature){.root = root, .bytes = bytes});
}

static void broadcast_down_tree(emu_plan *plan, int root, emu_part data) {
    emu_tree tree = emu_tree_of(plan, root);
    if (tree.place)
        emu_plan_receive(plan, emu_tree_rank(tree, -tree.span), data.offset, data.bytes);
    emu_plan_end_round(plan);
    for (int distance = tree.span / 2; distance; distance /= 2)
        if (tree.place + distance < tree.size)
            emu_plan_send(plan, emu_tree_rank(tree, distance), data.offset, data.bytes);
}

/* MPICH draws these lines too. */
static bool is_broadcast_in_parts(size_t bytes, int ranks) {
    enum { LEAST_DIVIDED_BYTES = 12288, FEWEST_DIVIDING_RANKS = 8 };
    return bytes >= LEAST_DIVIDED_BYTES && ranks >= FEWEST_DIVIDING_RANKS &&
           emu_can_halve(ranks, bytes);
}

static emu_plan *plan_broadcast(emu_data data, int root, emu_comm *comm) {
    size_t bytes = emu_bytes(data);
    emu_plan *plan = plan_rooted(comm, root, bytes);
    if (!bytes) return plan;
    emu_part whole = {emu_plan_reserve(plan, bytes), bytes};
    if (comm->rank == root) emu_plan_pack(plan, data, whole.offset);
    if (is_broadcast_in_parts(bytes, comm->size)) {
        emu_halving halving = emu_halving_of(plan, root, whole, 1);
        emu_scatter_halves(&halving);
        emu_share_halves(&halving);
    } else {
        broadcast_down_tree(plan, root, whole);
    }
    if (comm->rank != root) emu_plan_unpack(plan, whole.offset, data);
    return plan;
}

/* A rank's own data in a gather or scatter: at the root it may be in place among all ranks'. */
static emu_data own_block(emu_blocks own, const emu_blocks *all, const emu_comm *comm,
                          bool has_all) {
    if (!has_all) return emu_block(&own, 0);
    emu_data among_all = emu_block(all, comm->rank);
    if (own.address == MPI_IN_PLACE) return among_all;
    emu_data data = emu_block(&own, 0);
    if (emu_bytes(data) != emu_bytes(among_all))
        emu_fail_call("mismatched collectives: this rank sends and receives blocks of different "
                      "sizes, %zu and %zu bytes",
                      emu_bytes(data), emu_bytes(among_all));
    return data;
}

/* In a gather or a scatter, each rank holds the blocks of its subtree, in the order of their
 * places. */
typedef struct {
    emu_plan *plan;
    emu_tree tree;
    size_t block_bytes;
    size_t offset, bytes; /* of them all */
} subtree_blocks;

static subtree_blocks begin_subtree(emu_data own, int root, emu_comm *comm) {
    emu_plan *plan = plan_rooted(comm, root, emu_bytes(own));
    emu_tree tree = emu_tree_of(plan, root);
    size_t bytes = emu_bytes(own) * emu_subtree_size(tree, 0, tree.span);
    return (subtree_blocks){plan, tree, emu_bytes(own), emu_plan_reserve(plan, bytes), bytes};
}

static size_t offset_of_place(const subtree_blocks *held, int distance) {
    return held->offset + (size_t)distance * held->block_bytes;
}

static size_t bytes_of_child(const subtree_blocks *held, int distance) {
    return held->block_bytes * emu_subtree_size(held->tree, distance, distance);
}

static emu_plan *plan_gather(emu_blocks send, emu_blocks receive, int root, emu_comm *comm) {
    emu_data own = own_block(send, &receive, comm, comm->rank == root);
    subtree_blocks held = begin_subtree(own, root, comm);
    emu_tree tree = held.tree;
    if (!held.bytes) return held.plan;
    emu_plan_pack(held.plan, own, held.offset);
    for (int distance = 1; distance < tree.span && tree.place + distance < tree.size; distance *= 2)
        emu_plan_receive(held.plan, emu_tree_rank(tree, distance), offset_of_place(&held, distance),
                         bytes_of_child(&held, distance));
    emu_plan_end_round(held.plan);
    if (tree.place) {
        emu_plan_send(held.plan, emu_tree_rank(tree, -tree.span), held.offset, held.bytes);
    } else {
        for (int place = 0; place < tree.size; place++)
            emu_plan_unpack(held.plan, offset_of_place(&held, place),
                            emu_block(&receive, emu_tree_rank(tree, place)));
    }
    return held.plan;
}

static emu_plan *plan_scatter(emu_blocks send, emu_blocks receive, int root, emu_comm *comm) {
    emu_data own = own_block(receive, &send, comm, comm->rank == root);
    subtree_blocks held = begin_subtree(own, root, comm);
    emu_tree tree = held.tree;
    if (!held.bytes) return held.plan;
    if (tree.place) {
        emu_plan_receive(held.plan, emu_tree_rank(tree, -tree.span), held.offset, held.bytes);
        emu_plan_end_round(held.plan);
    } else {
        for (int place = 0; place < tree.size; place++)
            emu_plan_pack(held.plan, emu_block(&send, emu_tree_rank(tree, place)),
                          offset_of_place(&held, place));
    }
    if (receive.address != MPI_IN_PLACE) emu_plan_unpack(held.plan, held.offset, own);
    for (int distance = tree.span / 2; distance; distance /= 2)
        if (tree.place + distance < tree.size)
            emu_plan_send(held.plan, emu_tree_rank(tree, distance),
                          offset_of_place(&held, distance), bytes_of_child(&held, distance));
    return held.plan;
}

/* Blocks that go straight to their peers, all in one round. Empty ones make no message. */
typedef struct {
    size_t offset;
    emu_data data;
} landing;

typedef struct {
    emu_plan *plan;
    REPLAY_LIST(landing) landings;
} exchange;

static void send_block(exchange *round, int peer, emu_data data) {
    if (peer != MPI_PROC_NULL && emu_bytes(data))
        emu_plan_send(round->plan, peer, emu_plan_take(round->plan, data), emu_bytes(data));
}

static void receive_block(exchange *round, int peer, emu_data data) {
    if (peer == MPI_PROC_NULL || !emu_bytes(data)) return;
    size_t offset = emu_plan_reserve(round->plan, emu_bytes(data));
    emu_plan_receive(round->plan, peer, offset, emu_bytes(data));
    emu_append(&round->landings, (landing){offset, data});
}

static void keep_block(exchange *round, emu_data from, emu_data to) {
    if (emu_bytes(from) != emu_bytes(to))
        emu_fail_call("mismatched collectives: this rank sends itself %zu bytes, and expects %zu",
                      emu_bytes(from), emu_bytes(to));
    emu_append(&round->landings, (landing){emu_plan_take(round->plan, from), to});
}

static emu_plan *end_exchange(exchange *round) {
    for (size_t i = 0; i < round->landings.count; i++)
        emu_plan_unpack(round->plan, round->landings.items[i].offset,
                        round->landings.items[i].data);
    free(round->landings.items);
    return round->plan;
}

/* Only the root knows the sizes, so there is no tree. */
static emu_plan *plan_gatherv(emu_blocks send, emu_blocks receive, int root, emu_comm *comm) {
    exchange round = {plan_rooted(comm, root, 0)};
    if (comm->rank != root) {
        send_block(&round, root, emu_block(&send, 0));
        return end_exchange(&round);
    }
    for (int peer = 0; peer < comm->size; peer++)
        if (peer != root) receive_block(&round, peer, emu_block(&receive, peer));
    if (send.address != MPI_IN_PLACE)
        keep_block(&round, emu_block(&send, 0), emu_block(&receive, root));
    return end_exchange(&round);
}

static emu_plan *plan_scatterv(emu_blocks send, emu_blocks receive, int root, emu_comm *comm) {
    exchange round = {plan_rooted(comm, root, 0)};
    if (comm->rank != root) {
        receive_block(&round, root, emu_block(&receive, 0));
        return end_exchange(&round);
    }
    for (int peer = 0; peer < comm->size; peer++)
        if (peer != root) send_block(&round, peer, emu_block(&send, peer));
    if (receive.address != MPI_IN_PLACE)
        keep_block(&round, emu_block(&send, root), emu_block(&receive, 0));
    return end_exchange(&round);
}

/* The bytes of `count` blocks from the rank's own plus `distance` on, going round. */
static size_t bytes_of_blocks(const emu_plan *plan, const emu_blocks *blocks, int distance,
                              int count) {
    if (!blocks->counts) return (size_t)count * emu_bytes(emu_block(blocks, 0));
    size_t values = 0;
    for (int i = 0; i < count; i++)
        values += emu_count(blocks->counts[(plan->rank + distance + i) % plan->size]);
    return values * emu_type_of(blocks->type)->bytes;
}

/* Unpacks all ranks' blocks, which lie in order from this rank's own on, going round. */
static void unpack_rotated(emu_plan *plan, size_t at, const emu_blocks *blocks) {
    if (!blocks->counts) {
        emu_data later = emu_block(blocks, plan->rank), earlier = emu_block(blocks, 0);
        later.count *= (size_t)(plan->size - plan->rank);
        earlier.count *= (size_t)plan->rank;
        emu_plan_unpack(plan, at, later);
        emu_plan_unpack(plan, at + emu_bytes(later), earlier);
        return;
    }
    for (int i = 0; i < plan->size; i++) {
        emu_data block = emu_block(blocks, (plan->rank + i) % plan->size);
        emu_plan_unpack(plan, at, block);
        at += emu_bytes(block);
    }
}

/* Bruck's algorithm: in each round a rank doubles the run of blocks that it has. */
static emu_plan *plan_allgather(emu_blocks send, emu_blocks receive, emu_comm *comm) {
    emu_data own = own_block(send, &receive, comm, true);
    emu_plan *plan =
        emu_plan_new(comm, (emu_signature){.bytes = receive.counts ? 0 : emu_bytes(own)});
    size_t at = emu_plan_reserve(plan, bytes_of_blocks(plan, &receive, 0, plan->size));
    emu_plan_pack(plan, own, at);
    for (int have = 1; have < plan->size; have *= 2) {
        int count = have < plan->size - have ? have : plan->size - have;
        emu_plan_send(plan, (plan->rank - have + plan->size) % plan->size, at,
                      bytes_of_blocks(plan, &receive, 0, count));
        emu_plan_receive(plan, (plan->rank + have) % plan->size,
                         at + bytes_of_blocks(plan, &receive, 0, have),
                         bytes_of_blocks(plan, &receive, have, count));
        emu_plan_end_round(plan);
    }
    unpack_rotated(plan, at, &receive);
    return plan;
}

/* Copies the blocks whose index has the bit `distance` into one run, or back. Returns its bytes. */
static size_t copy_blocks_with_bit(emu_plan *plan, size_t blocks, size_t run, size_t bytes,
                                   size_t distance, bool back) {
    size_t size = (size_t)plan->size, whole = size / (2 * distance), stretch = distance * bytes;
    size_t rest = size % (2 * distance) > distance ? (size % (2 * distance) - distance) * bytes : 0;
    emu_strided spread = {blocks + stretch, 2 * stretch}, dense = {run, stretch};
    emu_plan_copy_strided(plan, back ? dense : spread, back ? spread : dense, whole, stretch);
    spread.offset += whole * spread.stride;
    dense.offset += whole * dense.stride;
    if (rest) emu_plan_copy_strided(plan, back ? dense : spread, back ? spread : dense, 1, rest);
    return whole * stretch + rest;
}

/* Bruck's all-to-all: block i has to go i ranks on, and does so one bit of i at a time. */
static void add_bruck_alltoall(emu_plan *plan, const emu_blocks *send, const emu_blocks *receive,
                               size_t bytes) {
    int rank = plan->rank, size = plan->size;
    size_t all = (size_t)size * bytes;
    size_t blocks = emu_plan_reserve(plan, all), run = emu_plan_reserve(plan, all);
    for (int i = 0; i < size; i++)
        emu_plan_pack(plan, emu_block(send, (rank + i) % size), blocks + (size_t)i * bytes);
    for (int distance = 1; distance < size; distance *= 2) {
        size_t moved = copy_blocks_with_bit(plan, blocks, run, bytes, (size_t)distance, false);
        emu_plan_send(plan, (rank + distance) % size, run, moved);
        emu_plan_receive(plan, (rank - distance + size) % size, run, moved);
        copy_blocks_with_bit(plan, blocks, run, bytes, (size_t)distance, true);
    }
    /* Block i has now come from i ranks back. Reversed, they are in order from this rank's on. */
    emu_plan_copy(plan, blocks, run, bytes);
    emu_plan_copy_strided(plan, (emu_strided){blocks + all - bytes, -bytes},
                          (emu_strided){run + bytes, bytes}, (size_t)size - 1, bytes);
    unpack_rotated(plan, run, receive);
}

static emu_plan *plan_alltoall(emu_blocks send, emu_blocks receive, emu_comm *comm) {
    /* Forwarding pays while a message's latency outweighs its bytes; MPICH draws the line here too.
     */
    enum { LARGEST_FORWARDED_BLOCK = 256, FEWEST_FORWARDING_RANKS = 8 };
    if (send.address == MPI_IN_PLACE) send = receive;
    size_t bytes = send.counts ? 0 : emu_bytes(emu_block(&send, 0));
    exchange round = {emu_plan_new(comm, (emu_signature){.bytes = bytes})};
    int rank = comm->rank, size = comm->size;
    keep_block(&round, emu_block(&send, rank), emu_block(&receive, rank));
    if (bytes && bytes <= LARGEST_FORWARDED_BLOCK && size >= FEWEST_FORWARDING_RANKS) {
        add_bruck_alltoall(round.plan, &send, &receive, bytes);
        return end_exchange(&round);
    }
    for (int distance = 1; distance < size; distance++) {
        int to = (rank + distance) % size, from = (rank - distance + size) % size;
        send_block(&round, to, emu_block(&send, to));
        receive_block(&round, from, emu_block(&receive, from));
    }
    return end_exchange(&round);
}

/* With `same_for_all`, every neighbour gets the first block. */
static emu_plan *plan_neighbors(emu_blocks send, emu_blocks receive, bool same_for_all,
                                emu_comm *comm) {
    const emu_topology *topology = comm->topology;
    if (!topology) emu_fail_call("the communicator has no topology");
    const int *sources = topology->numbers, *targets = sources + topology->in_degree;
    exchange round = {emu_plan_new(comm, (emu_signature){0})};
    for (int i = 0; i < topology->out_degree; i++)
        send_block(&round, targets[i], emu_block(&send, same_for_all ? 0 : i));
    /* In a ring of one or two, both neighbours are the same rank. What it sends downwards comes
     * first, and is what arrives from above. */
    for (int i = 0; i < topology->in_degree; i++) {
        int side = topology->kind == MPI_CART ? i ^ 1 : i;
        receive_block(&round, sources[side], emu_block(&receive, side));
    }
    return end_exchange(&round);
}

/* The parameters that describe a buffer, and the blocks that they describe. */
#define SEND const void *send, int send_count, MPI_Datatype send_type
#define SEND_BLOCKS emu_equal_blocks(send, send_count, send_type)
#define SEND_V                                                                                     \
    const void *send, const int *send_counts, const int *send_places, MPI_Datatype send_type
#define SEND_V_BLOCKS emu_varied_blocks(send, send_counts, send_places, send_type)
#define RECEIVE void *receive, int receive_count, MPI_Datatype receive_type
#define RECEIVE_BLOCKS emu_equal_blocks(receive, receive_count, receive_type)
#define RECEIVE_V                                                                                  \
    void *receive, const int *receive_counts, const int *receive_places, MPI_Datatype receive_type
#define RECEIVE_V_BLOCKS emu_varied_blocks(receive, receive_counts, receive_places, receive_type)

EMU_COLLECTIVE_CALLS(MPI_Bcast, MPI_Ibcast,
                     (void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm),
                     plan_broadcast(emu_data_of(buffer, count, type), root, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Gather, MPI_Igather, (SEND, RECEIVE, int root, MPI_Comm comm),
                     plan_gather(SEND_BLOCKS, RECEIVE_BLOCKS, root, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Gatherv, MPI_Igatherv, (SEND, RECEIVE_V, int root, MPI_Comm comm),
                     plan_gatherv(SEND_BLOCKS, RECEIVE_V_BLOCKS, root, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Scatter, MPI_Iscatter, (SEND, RECEIVE, int root, MPI_Comm comm),
                     plan_scatter(SEND_BLOCKS, RECEIVE_BLOCKS, root, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Scatterv, MPI_Iscatterv, (SEND_V, RECEIVE, int root, MPI_Comm comm),
                     plan_scatterv(SEND_V_BLOCKS, RECEIVE_BLOCKS, root, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Allgather, MPI_Iallgather, (SEND, RECEIVE, MPI_Comm comm),
                     plan_allgather(SEND_BLOCKS, RECEIVE_BLOCKS, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Allgatherv, MPI_Iallgatherv, (SEND, RECEIVE_V, MPI_Comm comm),
                     plan_allgather(SEND_BLOCKS, RECEIVE_V_BLOCKS, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Alltoall, MPI_Ialltoall, (SEND, RECEIVE, MPI_Comm comm),
                     plan_alltoall(SEND_BLOCKS, RECEIVE_BLOCKS, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Alltoallv, MPI_Ialltoallv, (SEND_V, RECEIVE_V, MPI_Comm comm),
                     plan_alltoall(SEND_V_BLOCKS, RECEIVE_V_BLOCKS, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Alltoallw, MPI_Ialltoallw,
                     (const void *send, const int *send_counts, const int *send_places,
                      const MPI_Datatype *send_types, void *receive, const int *receive_counts,
                      const int *receive_places, const MPI_Datatype *receive_types, MPI_Comm comm),
                     plan_alltoall((emu_blocks){send, 0, 0, send_counts, send_places, send_types},
                                   (emu_blocks){receive, 0, 0, receive_counts, receive_places,
                                                receive_types},
                                   emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Neighbor_allgather, MPI_Ineighbor_allgather,
                     (SEND, RECEIVE, MPI_Comm comm),
                     plan_neighbors(SEND_BLOCKS, RECEIVE_BLOCKS, true, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Neighbor_allgatherv, MPI_Ineighbor_allgatherv,
                     (SEND, RECEIVE_V, MPI_Comm comm),
                     plan_neighbors(SEND_BLOCKS, RECEIVE_V_BLOCKS, true, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Neighbor_alltoall, MPI_Ineighbor_alltoall, (SEND, RECEIVE, MPI_Comm comm),
                     plan_neighbors(SEND_BLOCKS, RECEIVE_BLOCKS, false, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Neighbor_alltoallv, MPI_Ineighbor_alltoallv,
                     (SEND_V, RECEIVE_V, MPI_Comm comm),
                     plan_neighbors(SEND_V_BLOCKS, RECEIVE_V_BLOCKS, false, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Neighbor_alltoallw, MPI_Ineighbor_alltoallw,
                     (const void *send, const int *send_counts, const MPI_Aint *send_places,
                      const MPI_Datatype *send_types, void *receive, const int *receive_counts,
                      const MPI_Aint *receive_places, const MPI_Datatype *receive_types,
                      MPI_Comm comm),
                     plan_neighbors((emu_blocks){send, 0, 0, send_counts, send_places, send_types,
                                                 .has_wide_places = true},
                                    (emu_blocks){receive, 0, 0, receive_counts, receive_places,
                                                 receive_types, .has_wide_places = true},
                                    false, emu_comm_of(comm)))
