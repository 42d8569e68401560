/* What each GPU and each process holds for NCCL. */
#include "host/net/nccl/link.h"
#include "kernels/cuda/parcel.h"

#include <stdio.h>
#include <stdlib.h>

static bool succeeded(hd_link *link, const char *cause, const char *call) {
    if (cause)
        hd_error_record(link->net.error, HD_FAILED, "GPU %u: %.*s failed: %s", link->member.index,
                        (int)strcspn(call, "("), call, cause);
    return !cause;
}

bool hd_link_cuda(hd_link *link, cudaError_t result, const char *call) {
    return succeeded(link, result == cudaSuccess ? NULL : cudaGetErrorString(result), call);
}

bool hd_link_nccl(hd_link *link, ncclResult_t result, const char *call) {
    if (result == ncclSuccess) return true;
    /* The result alone says little: "unhandled system error", or "invalid usage". */
    const char *warning = ncclGetLastError(NULL);
    char cause[768];
    snprintf(cause, sizeof cause, "%s%s%.500s%s", ncclGetErrorString(result), *warning ? ": " : "",
             warning,
             strstr(warning, "Duplicate GPU")
                 ? "; start no more ranks than there are GPUs, or use --backend cpu"
                 : "");
    return succeeded(link, cause, call);
}

static hd_gpu_team *form(hd_ranks *ranks, uint32_t rank, hd_fabric *fabric, uint32_t local_count,
                         uint32_t count, hd_error *error) {
    ncclUniqueId id = {0};
    ncclResult_t result = rank == 0 ? ncclGetUniqueId(&id) : ncclSuccess;
    hd_ranks_broadcast(ranks, &id, sizeof id);
    if (result != ncclSuccess) {
        hd_error_record(error, HD_FAILED, "ncclGetUniqueId failed: %s", ncclGetErrorString(result));
        return NULL;
    }
    hd_gpu_team *team = malloc(sizeof *team);
    if (!team) {
        (void)hd_out_of_memory(error);
        return NULL;
    }
    *team = (hd_gpu_team){.id = id, .fabric = fabric, .count = count, .local_count = local_count};
    pthread_mutex_init(&team->lock, NULL);
    return team;
}

static void disband(hd_gpu_team *team) {
    pthread_mutex_destroy(&team->lock);
    free(team);
}

static hd_net *join(hd_gpu_team *team, const hd_gpu_member *member) {
    hd_link *link = calloc(1, sizeof *link + team->count * sizeof(hd_peer));
    if (!link) {
        (void)hd_out_of_memory(member->host->error);
        return NULL;
    }
    *link = (hd_link){.net = {&hd_link_ops, member->host->error},
                      .team = team,
                      .member = *member,
                      .count = team->count,
                      .id = team->id,
                      .half_bytes = team->count * (sizeof(hd_control) + sizeof(hd_note)),
                      .peers = (hd_peer *)(link + 1)};
    /* The highest priority lets a round's few blocks in among those of a running step. */
    int least, greatest;
    (void)(CUDA(cudaGetDevice(&link->ordinal)) &&
           CUDA(cudaDeviceGetStreamPriorityRange(&least, &greatest)) &&
           CUDA(cudaStreamCreateWithPriority(&link->stream, cudaStreamNonBlocking, greatest)) &&
           CUDA(cudaEventCreateWithFlags(&link->packed, cudaEventDisableTiming)) &&
           CUDA(cudaMallocHost((void **)&link->pinned, 2 * link->half_bytes)) &&
           CUDA(cudaMalloc((void **)&link->on_gpu, 2 * link->half_bytes)));
    return &link->net;
}

static void hang_up(hd_net *net, bool failed) {
    hd_link *link = (hd_link *)net;
    if (link->abandoned) return;
    if (link->comm && failed) ncclCommAbort(link->comm);
    else if (link->comm) hd_link_nccl(link, ncclCommDestroy(link->comm), "ncclCommDestroy");
    link->comm = NULL;
}

/* Parcels belong to the back end, which frees them all when it closes. */
static void leave(hd_net *net) {
    hd_link *link = (hd_link *)net;
    if (link->abandoned) return;
    hang_up(net, true); /* if no thread could be started for it */
    if (link->stream) {
        cudaStreamSynchronize(link->stream);
        cudaStreamDestroy(link->stream);
    }
    if (link->packed) cudaEventDestroy(link->packed);
    if (link->pinned) cudaFreeHost(link->pinned);
    if (link->on_gpu) cudaFree(link->on_gpu);
    for (uint32_t i = 0; i < link->count; i++) hd_buffer_free(&link->peers[i].queue.messages);
    hd_buffer_free(&link->arrived.messages);
    free(link);
}

const hd_gpu_transport hd_nccl_transport = {form, join, hd_link_connect, hang_up, leave, disband};
