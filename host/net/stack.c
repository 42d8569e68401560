#include "host/net/stack.h"

#include <heddle/prefetch.h>
#include <stdlib.h>

extern const hd_transport hd_virtual_transport, hd_virtual_rounds_transport;
extern const hd_transport hd_threads_transport, hd_mpi_transport;
/* Its address is NULL in a program that is linked without the CUDA library, or without NCCL. */
extern const hd_transport hd_nccl_transport __attribute__((weak));

/* From the bottom up. Each that suits a run is stacked on those before it. */
static const hd_transport *const transports[] = {
    &hd_virtual_transport, &hd_virtual_rounds_transport, &hd_threads_transport,
    &hd_mpi_transport,     &hd_nccl_transport,
};

/* Each struct gets cache lines of its own, since different threads write to them. */

static void *allocate_zeroed(size_t bytes, hd_error *error) {
    bytes = (bytes + HD_CACHE_LINE - 1) / HD_CACHE_LINE * HD_CACHE_LINE;
    void *memory = aligned_alloc(HD_CACHE_LINE, bytes);
    if (memory) memset(memory, 0, bytes);
    else (void)hd_out_of_memory(error);
    return memory;
}

bool hd_can_join_gpus(void) { return &hd_nccl_transport != NULL; }

hd_version_name hd_loaded_nccl(void) {
    if (!hd_can_join_gpus()) return (hd_version_name){""};
    return hd_name_nccl_version(hd_nccl_transport.version());
}

/* Ranks agree before and after `open`, so that either all of them call it or none does. */
hd_status hd_stack_open(hd_network **top, const hd_network_shape *shape, hd_error *error) {
    *top = NULL;
    for (size_t i = 0; i < sizeof transports / sizeof transports[0]; i++) { // NOLINT(*-sizeof-*)
        const hd_transport *transport = transports[i];
        if (!transport || !transport->suits(shape)) continue;
        hd_network *network = allocate_zeroed(transport->network_bytes(shape), error);
        if (hd_ranks_agree(shape->ranks, error) != HD_OK || !network) {
            free(network);
            return error->status;
        }
        *network = (hd_network){.transport = transport, .below = *top, .shape = *shape};
        *top = network;
        if (transport->open) transport->open(network, error);
        HD_TRY(hd_ranks_agree(shape->ranks, error));
    }
    return HD_OK;
}

void hd_stack_close(hd_network *top) {
    for (hd_network *network = top, *below; network; network = below) {
        below = network->below;
        if (network->transport->close) network->transport->close(network);
        free(network);
    }
}

void hd_stack_flush(hd_network *top, bool failed) {
    for (hd_network *network = top; network; network = network->below)
        if (network->transport->flush) network->transport->flush(network, failed);
}

hd_status hd_stack_attach(hd_network *top, uint32_t device, void *backend_context, hd_error *error,
                          hd_endpoint **endpoint) {
    *endpoint = NULL;
    if (top->below) HD_TRY(hd_stack_attach(top->below, device, backend_context, error, endpoint));
    const hd_transport *transport = top->transport;
    hd_endpoint *added = allocate_zeroed(transport->endpoint_bytes(&top->shape), error);
    if (!added) return HD_FAILED;
    *added = (hd_endpoint){.transport = transport,
                           .network = top,
                           .below = *endpoint,
                           .device = device,
                           .error = error};
    *endpoint = added;
    return transport->attach ? transport->attach(added, backend_context) : HD_OK;
}

void hd_stack_detach(hd_endpoint *endpoint) {
    for (hd_endpoint *below; endpoint; endpoint = below) {
        below = endpoint->below;
        if (endpoint->transport->detach) endpoint->transport->detach(endpoint);
        free(endpoint);
    }
}
