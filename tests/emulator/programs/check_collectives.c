#include "checks.h"

enum { ROOM = MOST_RANKS * (MOST_RANKS + 2), WIDE = 100 };

static int in[ROOM], out[ROOM], counts[MOST_RANKS], places[MOST_RANKS], total;
static MPI_Request request;

/* Rank i has i % 3 values, and the blocks lie in reverse order with gaps between. */
static void lay_out_blocks(void) {
    total = 0;
    for (int peer = size - 1; peer >= 0; peer--) {
        counts[peer] = peer % 3;
        places[peer] = total;
        total += counts[peer] + 1;
    }
}

static void reset(void) {
    fill(in, ROOM, 1000 * (rank + 1));
    fill(out, ROOM, -ROOM);
}

/* Makes a call in its blocking and its non-blocking form, and prints `count` results of each. */
#define BOTH(blocking, nonblocking, count, ...)                                                    \
    do {                                                                                           \
        reset();                                                                                   \
        blocking(__VA_ARGS__, WORLD);                                                              \
        say_ints(#blocking, out, count);                                                           \
        reset();                                                                                   \
        nonblocking(__VA_ARGS__, WORLD, &request);                                                 \
        MPI_Wait(&request, MPI_STATUS_IGNORE);                                                     \
        say_ints(#nonblocking, out, count);                                                        \
    } while (0)

static void check_rooted(int root) {
    int own = counts[rank];
    const void *in_place = rank == root ? MPI_IN_PLACE : in;
    BOTH(MPI_Bcast, MPI_Ibcast, 3, rank == root ? in : out, 2, MPI_INT, root);
    BOTH(MPI_Gather, MPI_Igather, rank == root ? 2 * size : 0, in, 2, MPI_INT, out, 2, MPI_INT,
         root);
    BOTH(MPI_Gather, MPI_Igather, rank == root ? size : 0, in_place, 1, MPI_INT, out, 1, MPI_INT,
         root);
    BOTH(MPI_Gatherv, MPI_Igatherv, rank == root ? total : 0, in, own, MPI_INT, out, counts, places,
         MPI_INT, root);
    BOTH(MPI_Scatter, MPI_Iscatter, 3, in, 2, MPI_INT, out, 2, MPI_INT, root);
    BOTH(MPI_Scatter, MPI_Iscatter, 2, in, 1, MPI_INT, rank == root ? MPI_IN_PLACE : out, 1,
         MPI_INT, root);
    BOTH(MPI_Scatterv, MPI_Iscatterv, 3, in, counts, places, MPI_INT, out, own, MPI_INT, root);
}

static void check_all_to_all(void) {
    int own[MOST_RANKS], own_places[MOST_RANKS], bytes[MOST_RANKS], own_bytes[MOST_RANKS];
    MPI_Datatype types[MOST_RANKS];
    for (int peer = 0; peer < size; peer++) {
        own[peer] = counts[rank];
        own_places[peer] = 3 * peer;
        bytes[peer] = places[peer] * (int)sizeof(int);
        own_bytes[peer] = own_places[peer] * (int)sizeof(int);
        types[peer] = MPI_INT;
    }
    BOTH(MPI_Alltoall, MPI_Ialltoall, 2 * size + 1, in, 2, MPI_INT, out, 2, MPI_INT);
    BOTH(MPI_Alltoallv, MPI_Ialltoallv, total, in, own, own_places, MPI_INT, out, counts, places,
         MPI_INT);
    BOTH(MPI_Alltoallw, MPI_Ialltoallw, total, in, own, own_bytes, types, out, counts, bytes,
         types);

    static int wide[MOST_RANKS][WIDE]; /* blocks that are too large to be forwarded */
    for (int peer = 0; peer < size; peer++) fill(wide[peer], WIDE, 1000 * rank + peer);
    MPI_Alltoall(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, wide, WIDE, MPI_INT, WORLD);
    for (int peer = 0; peer < size; peer++) out[peer] = wide[peer][WIDE - 1];
    say_ints("wide", out, size);
}

/* Collectives that are under way must go on while their rank waits for something else. */
static void check_overlap(void) {
    MPI_Request requests[3];
    int sum = 0, value = rank, token = 0, done = 0;
    MPI_Ibarrier(WORLD, &requests[0]);
    MPI_Iallreduce(&rank, &sum, 1, MPI_INT, MPI_SUM, WORLD, &requests[1]);
    MPI_Ibcast(&value, 1, MPI_INT, 1, WORLD, &requests[2]);
    if (rank) MPI_Recv(&token, 1, MPI_INT, 0, 0, WORLD, MPI_STATUS_IGNORE);
    while (!done) MPI_Testall(3, requests, &done, MPI_STATUSES_IGNORE);
    for (int peer = 1; rank == 0 && peer < size; peer++) MPI_Send(&sum, 1, MPI_INT, peer, 0, WORLD);
    say("overlap %d %d %d", sum, value, token);
}

/* Large enough to be divided among the ranks, and not evenly. */
enum { MANY = 4099 };
static int many_in[MANY], many_out[MANY];

static void reset_many(void) {
    for (int i = 0; i < MANY; i++) many_in[i] = (rank + 1) * (i % 101) + i;
    fill(many_out, MANY, -MANY);
}

static void say_checksum(const char *title, const int *values) {
    unsigned sum = 0;
    for (int i = 0; i < MANY; i++) sum = 31 * sum + (unsigned)values[i];
    say("%s %u", title, sum);
}

static void check_large_broadcasts(void) {
    for (int root = 0; root < size; root++) {
        reset_many();
        MPI_Bcast(many_in, MANY, MPI_INT, root, WORLD);
        say_checksum("large broadcast", many_in);
    }
}

void check_collectives(void) {
    lay_out_blocks();
    check_rooted(0);
    check_rooted(size - 2);
    BOTH(MPI_Allgather, MPI_Iallgather, 2 * size + 1, in, 2, MPI_INT, out, 2, MPI_INT);
    BOTH(MPI_Allgatherv, MPI_Iallgatherv, total, in, counts[rank], MPI_INT, out, counts, places,
         MPI_INT);
    out[rank] = rank * rank;
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, out, 1, MPI_INT, WORLD);
    say_ints("in place", out, size);
    check_all_to_all();
    check_large_broadcasts();
    check_overlap();
}

/* Composes maps x -> a x + b, which does not commute. The type has a hole between a and b. */
typedef struct {
    int a, hole, b;
} linear_map;

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature
static void compose(void *first, void *second, int *count, MPI_Datatype *type) {
    (void)type;
    const linear_map *f = first;
    for (linear_map *g = second; g < (linear_map *)second + *count; f++, g++) {
        g->b = (g->a * f->b + g->b) % 10007;
        g->a = g->a * f->a % 10007;
    }
}

static void check_user_operation(void) {
    MPI_Datatype map;
    MPI_Op op;
    int commutes;
    MPI_Type_vector(2, 1, 2, MPI_INT, &map);
    MPI_Type_commit(&map);
    MPI_Op_create(compose, 0, &op);
    BOTH(MPI_Reduce, MPI_Ireduce, rank == 1 ? 6 : 0, in, out, 2, map, op, 1);
    BOTH(MPI_Allreduce, MPI_Iallreduce, 6, in, out, 2, map, op);
    BOTH(MPI_Scan, MPI_Iscan, 6, in, out, 2, map, op);
    BOTH(MPI_Exscan, MPI_Iexscan, rank ? 6 : 0, in, out, 2, map, op);
    MPI_Reduce_local(in, in + 3, 1, map, op);
    MPI_Op_commutative(op, &commutes);
    say("local %d %d, commutes %d", in[3], in[5], commutes);
    MPI_Op_free(&op);
    MPI_Type_free(&map);
}

#define SAY_REDUCED(T, type, op, value)                                                            \
    do {                                                                                           \
        T result = (T)(value);                                                                     \
        MPI_Allreduce(MPI_IN_PLACE, &result, 1, type, op, WORLD);                                  \
        say(#type " " #op " %.10Lg", (long double)result);                                         \
    } while (0)

#define SAY_LOCATED(T, type, op)                                                                   \
    do {                                                                                           \
        struct {                                                                                   \
            T value;                                                                               \
            int index;                                                                             \
        } pairs[2] = {{(T)(rank % 2), rank}, {(T)-rank, rank}};                                    \
        MPI_Allreduce(MPI_IN_PLACE, pairs, 2, type, op, WORLD);                                    \
        say(#type " %d %d %d", pairs[0].index, (int)pairs[1].value, pairs[1].index);               \
    } while (0)

static void check_predefined_operations(void) {
    const MPI_Op ops[] = {MPI_MAX, MPI_MIN,  MPI_SUM,  MPI_PROD, MPI_LAND,
                          MPI_LOR, MPI_LXOR, MPI_BAND, MPI_BOR,  MPI_BXOR};
    for (size_t i = 0; i < sizeof ops / sizeof(MPI_Op); i++) {
        int values[3] = {rank % 3 + 1, rank % 2, 1 - rank % 4};
        MPI_Allreduce(values, out, 3, MPI_INT, ops[i], WORLD);
        say_ints("operation", out, 3);
    }
    SAY_REDUCED(signed char, MPI_SIGNED_CHAR, MPI_MIN, 1 - rank);
    SAY_REDUCED(unsigned short, MPI_UNSIGNED_SHORT, MPI_MAX, 1 - rank);
    SAY_REDUCED(unsigned, MPI_UNSIGNED, MPI_MAX, 1 - rank);
    SAY_REDUCED(long long, MPI_LONG_LONG, MPI_SUM, (long long)rank << 33);
    SAY_REDUCED(float, MPI_FLOAT, MPI_PROD, rank % 2 + 1);
    SAY_REDUCED(double, MPI_DOUBLE, MPI_SUM, rank / 8.0);
    SAY_REDUCED(long double, MPI_LONG_DOUBLE, MPI_MIN, 1.5 - rank);
    SAY_REDUCED(_Bool, MPI_C_BOOL, MPI_LOR, rank == 1);
    SAY_REDUCED(double _Complex, MPI_C_DOUBLE_COMPLEX, MPI_PROD,
                __builtin_complex(1.0, 1.0 * (rank < 3)));
    SAY_LOCATED(double, MPI_DOUBLE_INT, MPI_MAXLOC);
    SAY_LOCATED(int, MPI_2INT, MPI_MINLOC);
    SAY_LOCATED(short, MPI_SHORT_INT, MPI_MINLOC);
}

static void check_large_reductions(void) {
    for (int root = 0; root < size; root++) {
        reset_many();
        MPI_Reduce(many_in, many_out, MANY, MPI_INT, MPI_SUM, root, WORLD);
        if (rank == root) say_checksum("large reduction", many_out);
    }
    reset_many();
    MPI_Iallreduce(many_in, many_out, MANY, MPI_INT, MPI_SUM, WORLD, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    say_checksum("large all-reduce", many_out);
    MPI_Allreduce(MPI_IN_PLACE, many_in, MANY / 2, MPI_2INT, MPI_MINLOC, WORLD);
    say_checksum("large all-reduce of pairs", many_in);
}

void check_reductions(void) {
    lay_out_blocks();
    BOTH(MPI_Reduce, MPI_Ireduce, rank == 2 ? 3 : 0, rank == 2 ? MPI_IN_PLACE : in, out, 2, MPI_INT,
         MPI_SUM, 2);
    BOTH(MPI_Scan, MPI_Iscan, 3, in, out, 2, MPI_INT, MPI_SUM);
    BOTH(MPI_Reduce_scatter, MPI_Ireduce_scatter, counts[rank], in, out, counts, MPI_INT, MPI_SUM);
    BOTH(MPI_Reduce_scatter_block, MPI_Ireduce_scatter_block, 2, in, out, 2, MPI_INT, MPI_MAX);
    check_predefined_operations();
    check_user_operation();
    check_large_reductions();
}
