/* Connecting the GPUs.
 *
 * NCCL makes each connection at its first use, in a call that allocates and that waits for the
 * peer. So both halves of a round are rehearsed here, one after the other; later calls do neither.
 *
 * This is also where a wrong set-up shows, such as a small /dev/shm, and often on one GPU alone.
 * The others then stay inside NCCL for good. They therefore dial on threads that can be left
 * behind. */
#include "host/net/nccl/link.h"

#include <time.h>

enum { PATIENCE = 2000 }; /* milliseconds that a call gets to return, once the run has failed */

static void nap(long microseconds) { nanosleep(&(struct timespec){0, 1000 * microseconds}, NULL); }

static bool open_communicator(hd_link *link) {
    ncclComm_t comm;
    if (!NCCL(ncclCommInitRank(&comm, (int)link->count, link->id, (int)link->member.index)))
        return false;
    link->comm = comm;
    return true;
}

static bool finish(hd_link *link) {
    for (; !link->giving_up && !link->dial_error.status; nap(50))
        if (hd_link_is_idle(link)) return true;
    return false;
}

/* Even a GPU that has failed turns up, so that the others need not be left behind. */
static void *dial(void *argument) {
    hd_link *link = argument;
    bool entered = CUDA(cudaSetDevice(link->ordinal));
    (void)(open_communicator(link) && entered && hd_link_share_controls(link) && finish(link) &&
           hd_link_exchange(link) && finish(link));
    /* Left behind, this thread alone could stop a kernel that waits for the others. */
    if (link->giving_up && link->comm) {
        ncclCommAbort(link->comm);
        link->comm = NULL;
    }
    link->dialled = true;
    return NULL;
}

static bool await_dial(hd_link *link) {
    hd_net *host = link->member.host;
    for (; !link->dialled && !hd_fabric_aborted(link->team->fabric); nap(100))
        host->ops->progress(host); /* brings word of another rank's failure */
    link->giving_up = !link->dialled;
    for (int waited = 0; !link->dialled && waited < PATIENCE; waited++) nap(1000);
    return link->dialled;
}

static void dial_aside(hd_link *link, hd_error *error) {
    pthread_t thread;
    link->net.error = &link->dial_error;
    int failure = pthread_create(&thread, NULL, dial, link);
    if (failure) {
        hd_error_record(error, HD_FAILED, "cannot start a thread: %s", strerror(failure));
    } else if (await_dial(link)) {
        pthread_join(thread, NULL);
    } else {
        pthread_detach(thread);
        link->abandoned = true;
        return;
    }
    link->net.error = error;
    if (link->dial_error.status && !link->giving_up)
        hd_error_record(error, link->dial_error.status, "%s", link->dial_error.message);
}

void hd_link_connect(hd_net *net) {
    hd_link *link = (hd_link *)net;
    hd_error *error = net->error;
    dial_aside(link, error);
    if (error->status) hd_fabric_abort(link->team->fabric);
}
