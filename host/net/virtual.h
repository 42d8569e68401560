/* The virtual cluster's transport: many real device loops in one thread, each with a modelled
 * clock. The device with the earliest clock always goes next, so a run repeats exactly. */
#ifndef HEDDLE_HOST_NET_VIRTUAL_H
#define HEDDLE_HOST_NET_VIRTUAL_H

#include "host/net/machine.h"
#include "host/net/net.h"

HD_BEGIN_C

typedef struct hd_cluster hd_cluster;

/* NULL if memory ran out. */
hd_cluster *hd_cluster_new(const hd_machine *machine, uint32_t count);
void hd_cluster_free(hd_cluster *cluster);
hd_net *hd_cluster_net(hd_cluster *cluster, uint32_t device);

/* Wakes every device, at the time of the latest. */
void hd_cluster_wake(hd_cluster *cluster);

/* The device to poll next; false if all are asleep with nothing on its way to them. */
bool hd_cluster_next(hd_cluster *cluster, uint32_t *device);

/* After a poll. An idle device sleeps until a message or a reduction reaches it; if it is
 * `blocked` too, its messages wait for the reduction. */
void hd_cluster_polled(hd_cluster *cluster, uint32_t device, bool idle, bool blocked);

double hd_cluster_seconds(const hd_cluster *cluster);

/* The earliest moment among the events and blocks in flight. */
hd_moment hd_cluster_in_flight(const hd_cluster *cluster);

HD_END_C
#endif
