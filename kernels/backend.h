/* A back end is one table of functions over a context of its own. Failures go to the error in
 * the store's memory, which the host checks after each call. */
#ifndef HEDDLE_KERNELS_BACKEND_H
#define HEDDLE_KERNELS_BACKEND_H

#include "kernels/store.h"

HD_BEGIN_C

struct hd_kernels;
struct hd_net;

typedef enum {
    HD_STEP_RUN,    /* `input`, under the view's safe horizon and limit */
    HD_STEP_REFILE, /* `input`, under the routes now in force */
    HD_STEP_START,  /* the LPs from `first` to `end` */
    HD_STEP_REWIND  /* those LPs, to the view's limit */
} hd_step_kind;

typedef struct {
    hd_step_kind kind;
    hd_bag input; /* closed; the step consumes it */
    hd_lp_id first, end;
} hd_step;

/* A block's LPs with their live history, as a parcel holds them. */
typedef struct {
    hd_lp_id first, end;
    double gvt; /* history below this stays behind */
} hd_block_span;

/* What is pending in a block and how far its LPs are, for the load metrics. */
typedef struct {
    hd_counter pending, speculative;
    hd_counter soon;    /* pending events, each weighted by its nearness, in 1/65536 */
    hd_counter next;    /* complement of the bits of the earliest pending time; 0 for none */
    hd_counter current; /* bits of the latest time at which one of its LPs stands */
} hd_block_survey;

typedef struct {
    char name[256];
    uint64_t memory;
} hd_device_info;

typedef struct hd_backend {
    const char *name;
    double step_cost;                 /* the fixed cost of a step, in events */
    uint32_t least_chunk, most_chunk; /* events; powers of two */
    bool host_memory;                 /* whether the host may touch the device's memory */

    /* How many devices there are; where none, the error says why. */
    uint32_t (*count)(hd_error *error);
    void (*describe)(uint32_t ordinal, hd_device_info *info);

    /* Also fills in how the store's memory is allocated. NULL on failure. */
    void *(*open)(hd_store *store, const struct hd_kernels *kernels, uint32_t ordinal);
    void (*close)(void *context);
    /* Makes the device current for the calling thread. */
    void (*enter)(void *context);

    /* A `from` of NULL writes zeros. Both return with the host's buffer free for reuse. */
    void (*write)(void *context, void *to, const void *from, size_t bytes);
    void (*read)(void *context, void *to, const void *from, size_t bytes);
    void (*copy)(void *context, void *to, const void *from, size_t bytes);

    void (*step)(void *context, hd_step *step);

    /* A parcel is a buffer that a transport can carry. */
    void *(*parcel_new)(void *context, size_t bytes);
    void (*parcel_free)(void *context, void *parcel, size_t bytes);
    /* Takes over a parcel of events and files them, at the latest in the next step. */
    void (*accept)(void *context, void *parcel, size_t bytes, hd_moment low);
} hd_backend;

/* One model's handlers, compiled for each back end. */
typedef struct hd_kernels {
    uint32_t event_bytes;
    void (*start)(hd_lp *lp);
    void (*handle)(hd_lp *lp, const hd_event *event);
    const struct hd_cpu_kernels *cpu;
    const struct hd_gpu_kernels *gpu;
} hd_kernels;

struct hd_gpu_run;

/* All NULL in a build without CUDA. */
typedef struct hd_gpu_kernels {
    const hd_backend *backend;
    void (*launch)(void *stream, const struct hd_gpu_run *run);
} hd_gpu_kernels;

extern const hd_backend hd_cpu_backend;

HD_END_C
#endif
