/* The processes of a run. mpi.c and no_mpi.c implement this; a NULL `hd_ranks` is one process. */
#ifndef HEDDLE_HOST_NET_RANKS_H
#define HEDDLE_HOST_NET_RANKS_H

#include "base/buffer.h"
#include "host/net/net.h"

HD_BEGIN_C

typedef struct hd_ranks hd_ranks;

typedef struct {
    uint32_t rank, count;
    uint32_t node_rank, node_count; /* among the ranks on this machine */
} hd_rank_info;

/* The MPI library's name, or NULL if none is built in. */
const char *hd_mpi_name(char *name, size_t size);

/* For a program: starts MPI if a launcher started this process, and ends it. */
hd_status hd_launch_begin(hd_rank_info *info, hd_error *error);
void hd_launch_end(void);

/* Collective. Gives NULL unless MPI is running with several ranks. */
hd_status hd_ranks_open(hd_ranks **ranks, hd_rank_info *info, hd_error *error);
void hd_ranks_close(hd_ranks *ranks);

/* Collective and blocking, for one thread between runs of the device loops. */
hd_status hd_ranks_agree(hd_ranks *ranks, hd_error *error); /* all get the first rank's failure */
void hd_ranks_broadcast(hd_ranks *ranks, void *data, size_t bytes);
void hd_ranks_gather(hd_ranks *ranks, const void *part, size_t bytes, void *all);
/* Moves `buffer` from rank `from` to rank 0. Only those two need call it. */
hd_status hd_ranks_fetch(hd_ranks *ranks, uint32_t from, hd_buffer *buffer, hd_error *error);

/* Non-blocking, for the device loops, one thread at a time. */
void hd_ranks_send(hd_ranks *ranks, uint32_t to, const hd_message *message, hd_error *error);
bool hd_ranks_receive(hd_ranks *ranks, hd_message *message, hd_error *error);
bool hd_ranks_congested(hd_ranks *ranks);
void hd_ranks_reduce_begin(hd_ranks *ranks, const hd_tally *tally);
bool hd_ranks_reduce_end(hd_ranks *ranks, hd_tally *total);
bool hd_ranks_aborted(const hd_ranks *ranks); /* another rank has failed */

/* Collective, when the loops have ended. Tells the others if this rank failed, and finishes or
 * discards whatever is under way. */
void hd_ranks_settle(hd_ranks *ranks, bool failed);

HD_END_C
#endif
