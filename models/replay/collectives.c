/* Collective operations as rounds of messages, by the textbook algorithms. */
#include "mpi_rank.h"

typedef struct {
    mpi_rank *rank;
    const mpi_collective *call;
    uint32_t self, size; /* places count from the root */
} member;

static void message(const member *m, uint8_t kind, uint32_t place) {
    replay_op op = {.kind = kind,
                    .amount = m->call->bytes,
                    .peer = m->call->members[(place + m->call->root) % m->size],
                    .tag = m->call->tag,
                    .flags = REPLAY_COLLECTIVE};
    replay_mpi_message(m->rank, op, REPLAY_DONE);
}

static void end_round(const member *m) {
    if (m->rank->awaited.count) replay_mpi_compute(m->rank, 0);
}

static void step(const member *m, uint8_t kind, uint32_t place) {
    message(m, kind, place);
    end_round(m);
}

static void exchange(const member *m, uint32_t to, uint32_t from) {
    message(m, REPLAY_RECEIVE, from);
    step(m, REPLAY_SEND, to);
}

static void shift(const member *m, uint32_t distance) {
    exchange(m, m->self + distance, m->self + m->size - distance);
}

/* In a binomial tree, the parent is this far back and the children are lower powers of two on. */
static uint32_t parent_distance(const member *m) {
    uint32_t distance = 1;
    while (distance < m->size && !(m->self & distance)) distance *= 2;
    return distance;
}

static void broadcast(const member *m) {
    uint32_t distance = parent_distance(m);
    if (m->self) step(m, REPLAY_RECEIVE, m->self - distance);
    while (distance /= 2)
        if (m->self + distance < m->size) step(m, REPLAY_SEND, m->self + distance);
}

static void reduce(const member *m) {
    uint32_t parent = parent_distance(m);
    for (uint32_t distance = 1; distance < parent && m->self + distance < m->size; distance *= 2)
        step(m, REPLAY_RECEIVE, m->self + distance);
    if (m->self) step(m, REPLAY_SEND, m->self - parent);
}

/* Recursive doubling among a power of two; each of the rest goes through one of those. */
static void allreduce(const member *m) {
    uint32_t core = 1;
    while (2 * core <= m->size) core *= 2;
    if (m->self >= core) {
        exchange(m, m->self - core, m->self - core);
        return;
    }
    bool stands_in = m->self + core < m->size;
    if (stands_in) step(m, REPLAY_RECEIVE, m->self + core);
    for (uint32_t bit = 1; bit < core; bit *= 2) exchange(m, m->self ^ bit, m->self ^ bit);
    if (stands_in) step(m, REPLAY_SEND, m->self + core);
}

static void star(const member *m, uint8_t at_root, uint8_t elsewhere) {
    if (m->self) message(m, elsewhere, 0);
    else
        for (uint32_t place = 1; place < m->size; place++) message(m, at_root, place);
}

static void scan(const member *m) {
    for (uint32_t distance = 1; distance < m->size; distance *= 2) {
        if (m->self >= distance) message(m, REPLAY_RECEIVE, m->self - distance);
        if (m->self + distance < m->size) message(m, REPLAY_SEND, m->self + distance);
        end_round(m);
    }
}

void replay_mpi_collective(mpi_rank *rank, const mpi_collective *call) {
    member m = {rank, call, (call->self + call->size - call->root) % call->size, call->size};
    switch (call->pattern) {
    case MPI_PATTERN_BARRIER:
        for (uint32_t distance = 1; distance < m.size; distance *= 2) shift(&m, distance);
        break;
    case MPI_PATTERN_ALLGATHER:
        for (uint32_t round = 1; round < m.size; round++) shift(&m, 1);
        break;
    case MPI_PATTERN_ALLTOALL:
        for (uint32_t distance = 1; distance < m.size; distance++) shift(&m, distance);
        break;
    case MPI_PATTERN_BROADCAST: broadcast(&m); break;
    case MPI_PATTERN_REDUCE: reduce(&m); break;
    case MPI_PATTERN_ALLREDUCE: allreduce(&m); break;
    case MPI_PATTERN_GATHER: star(&m, REPLAY_RECEIVE, REPLAY_SEND); break;
    case MPI_PATTERN_SCATTER: star(&m, REPLAY_SEND, REPLAY_RECEIVE); break;
    case MPI_PATTERN_SCAN: scan(&m); break;
    }
}
