/* The transport between the devices of one process, and through `ranks` to the others. */
#ifndef HEDDLE_HOST_NET_THREADS_H
#define HEDDLE_HOST_NET_THREADS_H

#include "host/net/ranks.h"

HD_BEGIN_C

typedef struct hd_fabric hd_fabric;

/* Every rank has `count` devices. NULL if memory ran out. */
hd_fabric *hd_fabric_new(uint32_t count, hd_ranks *ranks, uint32_t rank);
void hd_fabric_free(hd_fabric *fabric);
hd_net *hd_fabric_net(hd_fabric *fabric, uint32_t local_index);

/* Once a device here or on another rank has failed, every loop ends. */
void hd_fabric_abort(hd_fabric *fabric);
bool hd_fabric_aborted(const hd_fabric *fabric);

HD_END_C
#endif
