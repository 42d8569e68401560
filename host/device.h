/* A GPU or a CPU thread. Its loop is a state machine that never waits for another device, so the
 * same loop runs under a thread, an MPI rank or a virtual clock. */
#ifndef HEDDLE_HOST_DEVICE_H
#define HEDDLE_HOST_DEVICE_H

#include "gvt/throttle.h"
#include "host/job.h"
#include "host/net/mailbox.h"
#include "host/steer.h"

HD_BEGIN_C

/* A run of device memory that holds one or more blocks. */
typedef struct {
    char *data;
    size_t bytes;
    uint32_t blocks;
} hd_region;

typedef struct {
    enum { HD_SETTLED, HD_DECIDING, HD_MOVING } stage;
    hd_schedule next;
    hd_round_state round;
    hd_moment last; /* GVT at the last round */
    uint64_t moved_bytes;
    uint32_t mappings; /* decisions applied */
    hd_mailbox early;  /* messages from devices that are further on in a round */
} hd_migration;

typedef struct hd_device {
    hd_store store;
    hd_job *job;
    const hd_backend *backend;
    void *context;
    hd_net *net;
    hd_error error;
    uint32_t index;

    /* The directory, in host memory. A GPU has copies. */
    uint16_t *owners; /* the job's, until blocks move */
    hd_place *places;
    hd_buffer regions;
    hd_buffer copies; /* of hd_bytes: what lasts as long as the device */

    hd_steer steer;
    double width;  /* of a calendar tick */
    double credit; /* events handled since the calendar was rebuilt */

    hd_gvt gvt;
    hd_throttle throttle;
    uint64_t held_bytes; /* that the statistics have counted */
    uint64_t unsifted;   /* events held since all were last sifted */
    hd_moment safest;    /* the highest safe horizon so far */
    hd_moment stop;      /* the loop ends once everything before this has committed */
    bool reducing;
    bool stalled;  /* waiting for another estimate would bring nothing */
    bool arrivals; /* parked events may have their twin or their block now */
    bool tight;    /* memory is short: run only what is safe */
    bool stopped, interrupted;
    bool bystander; /* its error only follows from another device's */

    hd_migration migration;

    hd_device_stats stats;
    uint64_t estimates, stuck_estimates, sample_stride;
    double started, blocked_since, reported;
} hd_device;

typedef enum { HD_POLL_BUSY, HD_POLL_IDLE, HD_POLL_STOPPED } hd_poll;

/* device.c. Failures are in `error`; a device that failed can only be closed. */
hd_status hd_device_open(hd_device *device, hd_job *job, uint32_t index);
void hd_device_close(hd_device *device);
/* Device memory that lasts until the device closes, filled from `data` or with zeros. */
void *hd_device_keep(hd_device *device, const void *data, size_t bytes);

/* blocks.c */
hd_status hd_blocks_create(hd_device *device);
size_t hd_block_bytes(const hd_job *job, uint32_t block);
char *hd_block_address(const hd_device *device, uint32_t block);
/* The place of a block whose bytes are at `image`. */
hd_place hd_block_place(const hd_job *job, uint32_t block, const void *image);
/* Makes room for a run of blocks, without filling it; NULL on failure. */
char *hd_blocks_add(hd_device *device, uint32_t first, uint32_t end);
void hd_blocks_remove(hd_device *device, uint32_t block);
/* Runs a START or REWIND step over every LP here. */
void hd_blocks_visit(hd_device *device, hd_step_kind kind);

/* stepper.c */
bool hd_device_step(hd_device *device); /* false if nothing may run */
void hd_device_refile(hd_device *device, hd_bag *events);
/* Files events again without running them, cancelling twins. */
void hd_device_sift(hd_device *device, hd_bag *events);

/* exchange.c */
bool hd_device_receive(hd_device *device); /* whether anything came */
void hd_device_discard(hd_device *device, const hd_message *message);
void hd_device_flush(hd_device *device);
/* Sends something that holds GVT back at `envelope.low` until it has arrived. */
void hd_device_send(hd_device *device, hd_message *message);
/* The earliest event here that is in no calendar. */
hd_moment hd_device_unsent(const hd_device *device);

/* held.c */
/* Moves the cut-off, and releases the events that are due. */
void hd_device_throttle(hd_device *device);
/* Releases them all, and holds none until the cut-off is next moved. */
void hd_device_release(hd_device *device);

/* migration.c */
hd_status hd_migration_open(hd_device *device);
void hd_migration_on_estimate(hd_device *device, const hd_tally *total);
void hd_migration_receive(hd_device *device, const hd_message *message);

/* loop.c */
void hd_device_resume(hd_device *device, double stop);
hd_poll hd_device_poll(hd_device *device);
/* Whether a blocking GVT keeps it from acting on any message. */
bool hd_device_blocked(const hd_device *device);

HD_END_C
#endif
