/* What mpi.c and mpi_traffic.c share. An MPI failure ends the job through MPI's own handler. */
#ifndef HEDDLE_HOST_NET_MPI_RANKS_H
#define HEDDLE_HOST_NET_MPI_RANKS_H

#include "host/net/ranks.h"

#include <mpi.h>

/* A message on its way: its envelope travels first, then its data. */
typedef struct hd_transfer {
    struct hd_transfer *next;
    hd_message message;
    MPI_Request requests[2];
} hd_transfer;

struct hd_ranks {
    hd_rank_info info;
    MPI_Comm traffic; /* the device loops' */
    MPI_Comm control; /* everything that blocks */
    MPI_Datatype tally_type;
    MPI_Op tally_op;
    MPI_Request reduction;
    hd_tally part, total;
    uint64_t reductions;
    hd_transfer *sending, *receiving;
    uint64_t sending_count, sending_bytes;
    uint64_t *sent_to, received; /* envelopes */
    MPI_Request *notices;        /* of a failure, one for each rank */
    bool aborted;
};

#endif
