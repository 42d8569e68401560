/* Messages and reductions between ranks while the device loops run. */
#include "host/net/mpi_ranks.h"

#include <limits.h>
#include <stdlib.h>

enum { TAG_ENVELOPE, TAG_DATA };
enum { MOST_SENDING = 1024, MOST_SENDING_BYTES = 64 << 20, NOTICE_OF_FAILURE = 255 };

/* Requests are completed by MPI_Test elsewhere, which the analyser cannot follow. */
// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker)

/* Data is sent synchronously, so that what is unfinished here measures the receivers' backlog. */
void hd_ranks_send(hd_ranks *ranks, uint32_t to, const hd_message *message, hd_error *error) {
    uint64_t bytes = message->envelope.bytes;
    hd_transfer *transfer = bytes <= INT_MAX ? malloc(sizeof *transfer) : NULL;
    if (!transfer) {
        free(message->data);
        hd_error_record(error, HD_FAILED,
                        bytes <= INT_MAX ? "out of memory"
                                         : "a block is over 2 GiB; lower --block");
        return;
    }
    *transfer = (hd_transfer){.next = ranks->sending, .message = *message};
    ranks->sending = transfer;
    ranks->sending_count++;
    ranks->sending_bytes += bytes;
    ranks->sent_to[to]++;
    MPI_Isend(&transfer->message.envelope, sizeof(hd_envelope), MPI_BYTE, (int)to, TAG_ENVELOPE,
              ranks->traffic, &transfer->requests[0]);
    MPI_Issend(message->data, (int)bytes, MPI_BYTE, (int)to, TAG_DATA, ranks->traffic,
               &transfer->requests[1]);
}

bool hd_ranks_congested(hd_ranks *ranks) {
    for (hd_transfer **link = &ranks->sending; *link;) {
        hd_transfer *transfer = *link;
        int done;
        MPI_Status statuses[2];
        MPI_Testall(2, transfer->requests, &done, statuses);
        if (!done) {
            link = &transfer->next;
            continue;
        }
        *link = transfer->next;
        ranks->sending_count--;
        ranks->sending_bytes -= transfer->message.envelope.bytes;
        free(transfer->message.data);
        free(transfer);
    }
    return ranks->sending_count > MOST_SENDING || ranks->sending_bytes > MOST_SENDING_BYTES;
}

/* Posts the receive for the next envelope's data. */
static bool take_envelope(hd_ranks *ranks, hd_error *error) {
    int found;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, TAG_ENVELOPE, ranks->traffic, &found, &status);
    if (!found) return false;
    hd_envelope envelope;
    MPI_Recv(&envelope, sizeof envelope, MPI_BYTE, status.MPI_SOURCE, TAG_ENVELOPE, ranks->traffic,
             MPI_STATUS_IGNORE);
    ranks->received++;
    if (envelope.kind == NOTICE_OF_FAILURE) return ranks->aborted = true;
    hd_transfer *transfer = calloc(1, sizeof *transfer), **link = &ranks->receiving;
    void *data = malloc(envelope.bytes + 1);
    if (!transfer || !data) {
        /* A receive that is too short still completes the send, at the price of an error. */
        free(transfer);
        free(data);
        MPI_Comm_set_errhandler(ranks->traffic, MPI_ERRORS_RETURN);
        MPI_Recv(NULL, 0, MPI_BYTE, status.MPI_SOURCE, TAG_DATA, ranks->traffic, MPI_STATUS_IGNORE);
        MPI_Comm_set_errhandler(ranks->traffic, MPI_ERRORS_ARE_FATAL);
        (void)hd_out_of_memory(error);
        return true;
    }
    transfer->message = (hd_message){envelope, data};
    MPI_Irecv(data, (int)envelope.bytes, MPI_BYTE, status.MPI_SOURCE, TAG_DATA, ranks->traffic,
              &transfer->requests[0]);
    while (*link) link = &(*link)->next;
    *link = transfer;
    return true;
}

bool hd_ranks_receive(hd_ranks *ranks, hd_message *message, hd_error *error) {
    while (take_envelope(ranks, error)) continue;
    hd_transfer *transfer = ranks->receiving;
    int done = 0;
    if (transfer) MPI_Test(&transfer->requests[0], &done, MPI_STATUS_IGNORE);
    if (!transfer || !done) return false;
    ranks->receiving = transfer->next;
    *message = transfer->message;
    free(transfer);
    return true;
}

void hd_ranks_reduce_begin(hd_ranks *ranks, const hd_tally *tally) {
    ranks->part = *tally;
    ranks->reductions++;
    MPI_Iallreduce(&ranks->part, &ranks->total, 1, ranks->tally_type, ranks->tally_op,
                   ranks->traffic, &ranks->reduction);
}

bool hd_ranks_reduce_end(hd_ranks *ranks, hd_tally *total) {
    int done;
    MPI_Test(&ranks->reduction, &done, MPI_STATUS_IGNORE);
    if (done) *total = ranks->total;
    return done;
}

bool hd_ranks_aborted(const hd_ranks *ranks) { return ranks->aborted; }

void hd_ranks_settle(hd_ranks *ranks, bool failed) {
    if (!ranks) return;
    static const hd_envelope notice = {.kind = NOTICE_OF_FAILURE};
    int count = (int)ranks->info.count;
    for (int to = 0; to < count; to++) {
        ranks->notices[to] = MPI_REQUEST_NULL;
        if (!failed) continue;
        ranks->sent_to[to]++;
        MPI_Isend(&notice, sizeof notice, MPI_BYTE, to, TAG_ENVELOPE, ranks->traffic,
                  &ranks->notices[to]);
    }
    uint64_t reductions, expected;
    MPI_Allreduce(&ranks->reductions, &reductions, 1, MPI_UINT64_T, MPI_MAX, ranks->control);
    MPI_Reduce_scatter_block(ranks->sent_to, &expected, 1, MPI_UINT64_T, MPI_SUM, ranks->control);
    /* A collective cannot be cancelled, so ranks that are behind join in. */
    MPI_Wait(&ranks->reduction, MPI_STATUS_IGNORE);
    while (ranks->reductions < reductions) {
        hd_tally neutral = hd_tally_neutral();
        hd_ranks_reduce_begin(ranks, &neutral);
        MPI_Wait(&ranks->reduction, MPI_STATUS_IGNORE);
    }
    hd_error ignored = {0};
    while (ranks->received < expected || ranks->receiving || ranks->sending) {
        hd_message message;
        if (hd_ranks_receive(ranks, &message, &ignored)) free(message.data);
        hd_ranks_congested(ranks);
    }
    for (int to = 0; to < count; to++) MPI_Wait(&ranks->notices[to], MPI_STATUS_IGNORE);
}

// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)
