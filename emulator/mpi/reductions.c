/* The collectives that combine data. Operands keep the order of their ranks wherever the operation
 * may not commute, and every rank gets the same bits. */
#include "emulator/mpi/barrier.h"
#include "emulator/mpi/collective_calls.h"
#include "emulator/mpi/halving.h"

/* Larger data is divided among the ranks. MPICH draws the line here too. */
enum { LARGEST_UNDIVIDED_BYTES = 2048 };

/* A reduction that is being planned. Its two buffers swap roles in place of a copy. */
typedef struct {
    emu_plan *plan;
    size_t bytes;
    size_t sum;   /* of a run of ranks that includes this one */
    size_t other; /* where a peer's sum arrives */
} reduction;

static emu_signature signature_of(const emu_reducer *reducer, size_t bytes, int root) {
    return (emu_signature){.root = root,
                           .bytes = bytes,
                           .op = reducer->predefined,
                           .basic = reducer->predefined ? reducer->type->basic : 0};
}

static reduction begin_reduction(emu_data input, MPI_Datatype type, MPI_Op op, int root,
                                 emu_comm *comm) {
    emu_reducer reducer = emu_reducer_of(op, type);
    size_t bytes = emu_bytes(input);
    emu_plan *plan = emu_plan_new(comm, signature_of(&reducer, bytes, root));
    emu_plan_use_reducer(plan, reducer);
    size_t sum = emu_plan_take(plan, input);
    return (reduction){plan, bytes, sum, emu_plan_reserve(plan, bytes)};
}

static emu_data input_of(const void *send, const void *receive, int count, MPI_Datatype type) {
    return emu_data_of(send == MPI_IN_PLACE ? receive : send, count, type);
}

static void send_sum(const reduction *r, int peer) {
    emu_plan_send(r->plan, peer, r->sum, r->bytes);
}

/* Receives the sum of the run of ranks just before this one's, or just after, and adds it. */
static void add_from(reduction *r, int peer, bool is_before) {
    emu_plan_receive(r->plan, peer, r->other, r->bytes);
    if (is_before) {
        emu_plan_reduce(r->plan, r->other, r->sum, r->bytes);
        return;
    }
    emu_plan_reduce(r->plan, r->sum, r->other, r->bytes);
    *r = (reduction){r->plan, r->bytes, r->other, r->sum};
}

/* A user's function may need its values whole and in order. */
static bool suits_halving(const emu_reducer *reducer, size_t bytes, int ranks) {
    return bytes > LARGEST_UNDIVIDED_BYTES && reducer->predefined &&
           emu_can_halve(ranks, bytes / reducer->type->bytes);
}

static emu_halving reduce_halves(const reduction *r, int root) {
    emu_halving halving =
        emu_halving_of(r->plan, root, (emu_part){r->sum, r->bytes}, r->plan->reducer.type->bytes);
    emu_reduce_halves(&halving, r->other);
    return halving;
}

static void reduce_up_tree(reduction *r, int root) {
    emu_tree tree = emu_tree_of(r->plan, root);
    for (int distance = 1; distance < tree.span && tree.place + distance < tree.size; distance *= 2)
        add_from(r, emu_tree_rank(tree, distance), false);
    if (tree.place) send_sum(r, emu_tree_rank(tree, -tree.span));
    emu_plan_end_round(r->plan);
}

/* A tree at another root would turn the order of the ranks round. So an operation that does not
 * commute goes to rank 0 first. */
static void reduce_to_root(reduction *r, int root) {
    int rank = r->plan->rank, top = r->plan->reducer.commutes ? root : 0;
    reduce_up_tree(r, top);
    if (top != root && rank == top) send_sum(r, root);
    if (top != root && rank == root) emu_plan_receive(r->plan, top, r->sum, r->bytes);
}

static emu_plan *plan_reduce(const void *send, void *receive, int count, MPI_Datatype type,
                             MPI_Op op, int root, emu_comm *comm) {
    emu_check_root(comm, root);
    bool is_root = comm->rank == root;
    reduction r = begin_reduction(input_of(send, is_root ? receive : send, count, type), type, op,
                                  root, comm);
    if (!r.bytes) return r.plan;
    if (suits_halving(&r.plan->reducer, r.bytes, comm->size)) {
        emu_halving halving = reduce_halves(&r, root);
        emu_gather_halves(&halving);
    } else {
        reduce_to_root(&r, root);
    }
    if (is_root) emu_plan_unpack(r.plan, r.sum, emu_data_of(receive, count, type));
    return r.plan;
}

static void reduce_by_doubling(reduction *r) {
    int rank = r->plan->rank;
    emu_pattern pattern = emu_recursive_doubling(r->plan->size);
    for (int round = 0; round < pattern.rounds; round++) {
        emu_partners partners = emu_partners_in(pattern, rank, round);
        if (partners.to != EMU_NOBODY) send_sum(r, partners.to);
        if (partners.from == EMU_NOBODY) emu_plan_end_round(r->plan);
        else if (emu_tells_pairs_the_result(pattern, round))
            emu_plan_receive(r->plan, partners.from, r->sum, r->bytes);
        else add_from(r, partners.from, partners.from < rank);
    }
}

static emu_plan *plan_allreduce(const void *send, void *receive, int count, MPI_Datatype type,
                                MPI_Op op, emu_comm *comm) {
    reduction r = begin_reduction(input_of(send, receive, count, type), type, op, 0, comm);
    if (suits_halving(&r.plan->reducer, r.bytes, comm->size)) {
        emu_halving halving = reduce_halves(&r, comm->size - 1);
        emu_share_halves(&halving);
    } else if (r.bytes) {
        reduce_by_doubling(&r);
    }
    emu_plan_unpack(r.plan, r.sum, emu_data_of(receive, count, type));
    return r.plan;
}

/* Groups the operands as recursive doubling does. The result becomes the last rank's value. */
static void combine_values(const emu_lockstep *lockstep, const emu_reducer *reducer) {
    emu_pattern pattern = lockstep->pattern;
    int players = emu_player_count(pattern);
    for (int pair = 0; pair < pattern.pairs; pair++)
        emu_reduce(reducer, emu_lockstep_value(lockstep, 2 * pair),
                   emu_lockstep_value(lockstep, 2 * pair + 1), lockstep->bytes);
    for (int run = 1; run < players; run *= 2)
        for (int last = 2 * run - 1; last < players; last += 2 * run)
            emu_reduce(
                reducer, emu_lockstep_value(lockstep, emu_rank_of_player(pattern, last - run)),
                emu_lockstep_value(lockstep, emu_rank_of_player(pattern, last)), lockstep->bytes);
}

static void allreduce_in_lockstep(emu_data input, emu_data output, const emu_reducer *reducer,
                                  emu_comm *comm) {
    size_t bytes = emu_bytes(input);
    emu_comm_meet(comm, signature_of(reducer, bytes, 0));
    emu_lockstep *lockstep = emu_lockstep_of(comm, emu_recursive_doubling(comm->size), bytes);
    emu_pack(input, emu_lockstep_value(lockstep, comm->rank));
    emu_lockstep_join(lockstep, comm->rank);
    if (!lockstep->missing) combine_values(lockstep, reducer);
    emu_wait_in_lockstep(lockstep);
    emu_unpack(emu_lockstep_value(lockstep, comm->size - 1), bytes, output);
}

/* A user's function has to run in each rank's own turn. */
static bool suits_lockstep(const emu_reducer *reducer, size_t bytes) {
    return reducer->predefined && bytes && bytes <= LARGEST_UNDIVIDED_BYTES &&
           emu_lockstep_is_possible(bytes);
}

/* In each round a rank's sum grows by a run of as many earlier ranks. */
static emu_plan *plan_scan(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
                           bool exclusive, emu_comm *comm) {
    reduction r = begin_reduction(input_of(send, receive, count, type), type, op, 0, comm);
    emu_plan *plan = r.plan;
    size_t without_own = emu_plan_reserve(plan, exclusive ? r.bytes : 0);
    for (int distance = 1; r.bytes && distance < plan->size; distance *= 2) {
        if (plan->rank + distance < plan->size) send_sum(&r, plan->rank + distance);
        if (plan->rank < distance) continue;
        add_from(&r, plan->rank - distance, true);
        if (exclusive && distance == 1) emu_plan_copy(plan, r.other, without_own, r.bytes);
        else if (exclusive) emu_plan_reduce(plan, r.other, without_own, r.bytes);
    }
    if (!exclusive || plan->rank)
        emu_plan_unpack(plan, exclusive ? without_own : r.sum, emu_data_of(receive, count, type));
    return plan;
}

/* The values of the ranks from `first` on, `ranks` of them. Without `counts`, each has `count`. */
static size_t values_of_ranks(const int *counts, int count, int first, size_t ranks) {
    if (!counts) return ranks * emu_count(count);
    size_t values = 0;
    for (size_t i = 0; i < ranks; i++) values += emu_count(counts[(size_t)first + i]);
    return values;
}

/* Up a tree to rank 0, and down again with each subtree's share. */
static emu_plan *plan_reduce_scatter(const void *send, void *receive, const int *counts, int count,
                                     MPI_Datatype type, MPI_Op op, emu_comm *comm) {
    emu_data input = input_of(send, receive, 0, type);
    input.count = values_of_ranks(counts, count, 0, (size_t)comm->size);
    reduction r = begin_reduction(input, type, op, 0, comm);
    if (!r.bytes) return r.plan;
    reduce_up_tree(&r, 0);

    emu_tree tree = emu_tree_of(r.plan, 0);
    size_t each = input.type->bytes;
    if (tree.place)
        emu_plan_receive(r.plan, tree.place - tree.span, r.sum,
                         each * values_of_ranks(counts, count, tree.place,
                                                emu_subtree_size(tree, 0, tree.span)));
    emu_plan_end_round(r.plan);
    for (int distance = tree.span / 2; distance; distance /= 2) {
        if (tree.place + distance >= tree.size) continue;
        size_t before = values_of_ranks(counts, count, tree.place, (size_t)distance);
        size_t share = values_of_ranks(counts, count, tree.place + distance,
                                       emu_subtree_size(tree, distance, distance));
        emu_plan_send(r.plan, tree.place + distance, r.sum + each * before, each * share);
    }
    emu_plan_unpack(r.plan, r.sum, emu_data_of(receive, counts ? counts[comm->rank] : count, type));
    return r.plan;
}

#define OPERANDS const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op

EMU_COLLECTIVE_CALLS(MPI_Reduce, MPI_Ireduce, (OPERANDS, int root, MPI_Comm comm),
                     plan_reduce(send, receive, count, type, op, root, emu_comm_of(comm)))

int MPI_Allreduce(OPERANDS, MPI_Comm comm) {
    emu_timed_call(__func__);
    emu_data input = input_of(send, receive, count, type);
    emu_reducer reducer = emu_reducer_of(op, type);
    if (suits_lockstep(&reducer, emu_bytes(input)))
        allreduce_in_lockstep(input, emu_data_of(receive, count, type), &reducer,
                              emu_comm_of(comm));
    else emu_run_plan(plan_allreduce(send, receive, count, type, op, emu_comm_of(comm)));
    return emu_return(MPI_SUCCESS);
}

int MPI_Iallreduce(OPERANDS, MPI_Comm comm, MPI_Request *request) {
    emu_timed_call(__func__);
    return emu_launch_plan(plan_allreduce(send, receive, count, type, op, emu_comm_of(comm)),
                           request);
}

EMU_COLLECTIVE_CALLS(MPI_Scan, MPI_Iscan, (OPERANDS, MPI_Comm comm),
                     plan_scan(send, receive, count, type, op, false, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Exscan, MPI_Iexscan, (OPERANDS, MPI_Comm comm),
                     plan_scan(send, receive, count, type, op, true, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Reduce_scatter_block, MPI_Ireduce_scatter_block, (OPERANDS, MPI_Comm comm),
                     plan_reduce_scatter(send, receive, NULL, count, type, op, emu_comm_of(comm)))

EMU_COLLECTIVE_CALLS(MPI_Reduce_scatter, MPI_Ireduce_scatter,
                     (const void *send, void *receive, const int *counts, MPI_Datatype type,
                      MPI_Op op, MPI_Comm comm),
                     plan_reduce_scatter(send, receive, counts, 0, type, op, emu_comm_of(comm)))
