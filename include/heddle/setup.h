/* The part of a model that runs on the host: options, set-up, output and results. */
#ifndef HEDDLE_SETUP_H
#define HEDDLE_SETUP_H

#include <heddle/detail/event.h>
#include <heddle/option.h>

HD_BEGIN_C

typedef struct hd_setup hd_setup;
typedef struct hd_output hd_output;
typedef struct hd_report hd_report;

enum { HD_MAX_STATE_BYTES = 1024, HD_MAX_PAYLOAD_BYTES = 4096, HD_MAX_RECORD_BYTES = 4096 };

/* LPs that share a state size and bounds. Each kind takes the next `count` ids. */
typedef struct {
    const char *name;
    uint64_t count;
    size_t state_bytes;            /* saved before each speculative event: keep it small */
    size_t storage_bytes;          /* journaled; below 4 GiB for each LP */
    const uint64_t *storage_sizes; /* in place of storage_bytes, a size for each LP */
    uint64_t max_sends;            /* for each event */
    uint64_t max_start_sends;      /* for the start handler, which the lookahead does not bind */
    uint64_t max_records;          /* for each event, and for the start handler */
    uint64_t max_journal;          /* for each event: see HD_JOURNAL. Starting is free. */
    uint64_t max_growth;           /* bytes that an event may add to the storage: see hd_grow */
    uint64_t max_start_growth;     /* the same for the start handler */
} hd_kind;

/* A failure in any of the calls of set-up is kept, and ends the run once `setup` returns. */

/* Declares the next `kind->count` LPs. */
void hd_add_kind(hd_setup *setup, const hd_kind *kind);

/* Copies what handlers read with hd_params. It must hold no pointer. */
void hd_set_params(hd_setup *setup, const void *params, size_t bytes);

/* Copies what handlers read with hd_table. `index` is below 16. */
void hd_set_table(hd_setup *setup, uint32_t index, const void *data, size_t bytes);

/* The least delay of any send but the start handler's. */
void hd_set_lookahead(hd_setup *setup, double least_delay);

/* The size of the largest type that is given to hd_record_with. */
void hd_set_record_bytes(hd_setup *setup, size_t largest);

/* Makes an event's type its priority: of simultaneous events, those of a lower type run first. An
 * event that was sent with no delay still follows all that are as deep in a zero-delay chain as its
 * cause. --ties orders those of one type. */
void hd_order_ties_by_type(hd_setup *setup);

/* The least delay of a send to another LP. An LP's sends to itself, such as timers, are bound only
 * by hd_set_lookahead. Like that, it does not bind the start handler. */
void hd_set_lookahead_between_lps(hd_setup *setup, double least_delay);

/* The end time where the user gives none; without either, the run lasts until it drains. */
void hd_set_default_end(hd_setup *setup, double end);

/* About how many events are pending at once: picks the first devices, and lets a run that cannot
 * fit be refused before it starts. The default is one for each LP. */
void hd_expect_events(hd_setup *setup, double events);

/* The usual delay of an event. Beside the lookahead it tells how many events can run at once;
 * a model that does not say starts on one CPU thread, until more are measured to pay. */
void hd_expect_delay(hd_setup *setup, double delay);

/* Keeps the default block size a power of four, for LPs numbered along a Z curve. */
void hd_use_square_blocks(hd_setup *setup);

/* Saves host memory in checkpoints, for what `record` accumulates. It must outlive the run. */
void hd_keep(hd_setup *setup, void *data, size_t bytes);

/* Fails, naming the size, unless `bytes` of host memory are there. Ask before a large malloc. */
hd_status hd_require_memory(hd_setup *setup, double bytes);

/* Whether the user set this option of the model's. */
bool hd_given(const hd_setup *setup, const char *option);

/* The value of --seed. */
uint64_t hd_seed(const hd_setup *setup);

/* The end time; INFINITY if there is none yet. */
double hd_end(const hd_setup *setup);

/* Where `setup` records why it refuses its options or its input. */
hd_error *hd_setup_error(hd_setup *setup);

/* A file that the engine opens, checks and closes, and that a resumed run continues. It is NULL
 * for a NULL path; writing to NULL does nothing. Write from `begin`, `record`, `collect` and
 * `report`. */
hd_output *hd_open_output(hd_setup *setup, const char *path);

/* Appends bytes. A write that fails ends the run. */
void hd_write(hd_output *output, const void *data, size_t bytes);

/* Appends text, as fprintf does. */
void hd_print(hd_output *output, const char *format, ...) __attribute__((format(printf, 2, 3)));

typedef struct {
    double time;
    hd_lp_id lp;
    uint32_t type;
    const void *data;
} hd_record;

/* Adds a whole number to `results`. */
void hd_report_count(hd_report *report, const char *key, uint64_t value);

/* Adds a real. One that is not finite becomes null. */
void hd_report_real(hd_report *report, const char *key, double value);

/* Adds a string. */
void hd_report_text(hd_report *report, const char *key, const char *value);

/* Adds an array of reals. */
void hd_report_series(hd_report *report, const char *key, const double *values, size_t count);

/* A number that is in `results` already, as those of the statistics are; NAN if there is none. */
double hd_report_value(const hd_report *report, const char *key);

/* False if events were left: the run reached its end time, was stopped or was interrupted. */
bool hd_report_drained(const hd_report *report);

/* `self` is a zeroed struct of `size` bytes. It receives the options, and holds whatever else the
 * model keeps on the host. Only `name`, `kernels` and `setup` are required. */
typedef struct hd_model {
    const char *name, *summary;
    const struct hd_kernels *kernels; /* &NAME_kernels, which HD_HANDLERS declares */
    const hd_option *options;
    size_t size;
    const char *const *faults; /* messages for hd_fail, ending with NULL */

    /* Runs on every MPI rank. What it writes to option fields shows in `config`. */
    hd_status (*setup)(void *self, hd_setup *setup);
    /* The rest run on one rank. `begin` writes file headers; a resumed run skips it. */
    void (*begin)(void *self);
    /* Receives committed records in the order of their events. */
    hd_status (*record)(void *self, const hd_record *record, hd_error *error);
    /* Receives every LP at the end, in order of id, so sums come out the same everywhere. */
    void (*collect)(void *self, hd_lp_id lp, const void *state, const void *storage);
    hd_status (*report)(void *self, hd_report *report, hd_error *error);
    /* Frees what the others allocated; also called after a failure, or if they never ran. */
    void (*release)(void *self);
} hd_model;

HD_END_C
#endif
