/* Communicators: what their members share, and what each keeps for itself. */
#ifndef HEDDLE_EMULATOR_MPI_COMMUNICATORS_H
#define HEDDLE_EMULATOR_MPI_COMMUNICATORS_H

#include "emulator/mpi/groups.h"
#include "emulator/runtime/lockstep.h"

/* What all ranks must agree on in a collective call. */
typedef struct {
    const char *call; /* emu_comm_meet fills this in */
    int root;
    size_t bytes; /* that each rank gives or gets, where that is the same for all */
    MPI_Op op;
    MPI_Datatype basic;
} emu_signature;

/* One collective call on a communicator. A communicator's meetings form a list, along which each
 * member moves. A meeting lasts until all have moved on, so they can leave data in it. */
typedef struct emu_meeting {
    emu_signature signature;
    uint32_t first_rank;    /* of the job, who set the signature */
    int staying;            /* members that have not moved on */
    void *data;             /* freed with the meeting */
    emu_lockstep *lockstep; /* likewise, if the collective runs that way */
    struct emu_meeting *next;
} emu_meeting;

/* What the members of a new communicator start from. */
typedef struct {
    emu_members *members; /* with a reference for each of them */
    emu_meeting *meeting;
    uint32_t context; /* of its messages; the next number is that of its collectives */
} emu_charter;

/* Takes over one reference to the members. Each of them must then join. */
emu_charter emu_charter_new(emu_members *members);

typedef struct {
    int key;
    void *value;
} emu_attribute;

/* A Cartesian grid or a graph, in one allocation. */
typedef struct {
    int kind;       /* MPI_CART or MPI_DIST_GRAPH */
    int dimensions; /* of a grid */
    int in_degree, out_degree;
    bool weighted;
    size_t bytes;
    int numbers[]; /* sources, targets; then a grid's sizes and periods, or a graph's weights */
} emu_topology;

typedef struct {
    MPI_Comm handle;
    emu_members *members;
    int rank, size;
    uint32_t context;
    emu_meeting *meeting; /* its latest */
    uint32_t collectives; /* so far */
    MPI_Errhandler errhandler;
    emu_topology *topology;
    REPLAY_LIST(emu_attribute) attributes;
    char *name;
} emu_comm;

emu_comm *emu_comm_of(MPI_Comm handle) __attribute__((returns_nonnull));

/* Makes the running rank's communicator. It inherits the parent's error handler. */
emu_comm *emu_comm_join(emu_charter charter, int rank, const emu_comm *parent);
void emu_comm_free(emu_comm *comm);

/* Moves to the next meeting. Ends the job if another rank has come to it with another call. */
emu_meeting *emu_comm_meet(emu_comm *comm, emu_signature signature);

/* Reports an error as the handler wants: ends the job, or returns the code. */
int emu_raise(MPI_Comm comm, MPI_Errhandler handler, int code, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

#endif
