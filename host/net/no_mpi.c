/* A build without MPI: there is one process, and the calls for several are never reached. */
#include "host/net/launcher.h"
#include "host/net/ranks.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

const char *hd_mpi_name(char *name, size_t size) {
    if (size) name[0] = '\0';
    return NULL;
}

hd_status hd_launch_begin(hd_rank_info *info, hd_error *error) {
    *info = (hd_rank_info){.count = 1, .node_count = 1};
    if (!hd_may_have_peers()) return HD_OK;
    return hd_error_set(error, HD_BAD_INPUT,
                        "started as one of several MPI ranks, but built without MPI; install "
                        "libopenmpi-dev and build again");
}

void hd_launch_end(void) {}

hd_status hd_ranks_open(hd_ranks **ranks, hd_rank_info *info, hd_error *error) {
    *ranks = NULL;
    *info = (hd_rank_info){.count = 1, .node_count = 1};
    return HD_OK;
}

void hd_ranks_close(hd_ranks *ranks) {}
hd_status hd_ranks_agree(hd_ranks *ranks, hd_error *error) { return error->status; }
void hd_ranks_broadcast(hd_ranks *ranks, void *data, size_t bytes) {}

void hd_ranks_gather(hd_ranks *ranks, const void *part, size_t bytes, void *all) {
    memmove(all, part, bytes);
}

hd_status hd_ranks_fetch(hd_ranks *ranks, uint32_t from, hd_buffer *buffer, hd_error *error) {
    return HD_OK;
}

void hd_ranks_send(hd_ranks *ranks, uint32_t to, const hd_message *message, hd_error *error) {}
bool hd_ranks_receive(hd_ranks *ranks, hd_message *message, hd_error *error) { return false; }
bool hd_ranks_congested(hd_ranks *ranks) { return false; }
void hd_ranks_reduce_begin(hd_ranks *ranks, const hd_tally *tally) {}
bool hd_ranks_reduce_end(hd_ranks *ranks, hd_tally *total) { return false; }
bool hd_ranks_aborted(const hd_ranks *ranks) { return false; }
void hd_ranks_settle(hd_ranks *ranks, bool failed) {}
