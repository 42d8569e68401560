/* A transport that carries parcels and reductions from GPU to GPU. It wraps each device's end of
 * the host transport, which goes on carrying host memory. */
#ifndef HEDDLE_HOST_NET_GPU_TRANSPORT_H
#define HEDDLE_HOST_NET_GPU_TRANSPORT_H

#include "host/net/threads.h"
#include "kernels/backend.h"

HD_BEGIN_C

typedef struct hd_gpu_team hd_gpu_team;

typedef struct {
    hd_net *host;
    const hd_backend *backend;
    void *context;
    uint32_t index;
} hd_gpu_member;

typedef struct hd_gpu_transport {
    /* Collective over the ranks. These two return NULL on failure. */
    hd_gpu_team *(*form)(hd_ranks *ranks, uint32_t rank, hd_fabric *fabric, uint32_t local_count,
                         uint32_t count, hd_error *error);
    hd_net *(*join)(hd_gpu_team *team, const hd_gpu_member *member);
    /* These two are collective over the devices, each on its own thread. A device that cannot
     * connect aborts the fabric, and then the others return without an error of their own. */
    void (*connect)(hd_net *net);
    void (*hang_up)(hd_net *net, bool failed);
    void (*leave)(hd_net *net);
    void (*disband)(hd_gpu_team *team);
} hd_gpu_transport;

extern const hd_gpu_transport hd_nccl_transport;

HD_END_C
#endif
