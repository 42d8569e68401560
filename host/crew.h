/* The devices of this process, with their transport and the threads that serve them. */
#ifndef HEDDLE_HOST_CREW_H
#define HEDDLE_HOST_CREW_H

#include "host/device.h"
#include "host/net/threads.h"
#include "host/net/virtual.h"

HD_BEGIN_C

typedef struct hd_crew {
    hd_job *job;
    hd_device *devices;
    hd_fabric *fabric;
    hd_cluster *cluster;      /* NULL unless the devices are virtual */
    struct hd_gpu_team *team; /* NULL unless GPUs exchange parcels */
    bool rolled_back;         /* calendars may hold anti-events */
} hd_crew;

/* These are collective: all ranks return the same status, with its message in the job. */
hd_status hd_crew_open(hd_crew *crew, hd_job *job);
hd_status hd_crew_each(hd_crew *crew, void (*task)(hd_crew *crew, hd_device *device));
/* Runs the loops until all before `stop` has committed and nothing is in transit. */
hd_status hd_crew_run(hd_crew *crew, double stop);

/* Moves the first device's failure to the job, and shares it with the other ranks. */
hd_status hd_crew_check(hd_crew *crew);
void hd_crew_close(hd_crew *crew);

/* The device with this global index, made current for this thread; NULL if another rank has it. */
hd_device *hd_crew_device(hd_crew *crew, uint32_t index);

HD_END_C
#endif
