/* Checkpoint files: the committed state at a cut, independent of back end, devices and blocks.
 * docs/formats.md gives the layout. */
#ifndef HEDDLE_HOST_CHECKPOINT_H
#define HEDDLE_HOST_CHECKPOINT_H

#include "kernels/cell.h"
#include <heddle/status.h>
#include <stdio.h>

HD_BEGIN_C

struct hd_job;

#define HD_CHECKPOINT_MAGIC "HEDDLECP"
enum { HD_CHECKPOINT_VERSION = 1 };

/* The sections follow in the order of their sizes, each padded to 8 bytes; then the events. */
typedef struct {
    char magic[8];
    uint64_t version, fingerprint, seed;
    double reached;
    uint64_t committed, executed, phase;
    uint64_t devices, block_lps;
    uint64_t settings_bytes, kept_bytes, output_bytes, owner_bytes, past_bytes, lp_bytes;
} hd_checkpoint_head;

typedef struct {
    uint64_t event_bytes, checksum; /* of every word before the checksum */
} hd_checkpoint_tail;

/* Writing, on rank 0: begin, every LP in order, the events, end. It goes to a temporary file that
 * replaces the last checkpoint only once it is whole and on the disk. */
typedef struct {
    struct hd_job *job;
    FILE *file;
    char *temporary;
    hd_checkpoint_tail tail;
    int failure;
} hd_checkpoint_writer;

/* Refuses a path that cannot be written, or that holds something else. */
hd_status hd_checkpoint_check_path(const char *path, hd_error *error);

/* `owners` may be NULL. */
void hd_checkpoint_begin(hd_checkpoint_writer *writer, struct hd_job *job, const uint16_t *owners);
void hd_checkpoint_add_lp(void *writer, hd_lp_id id, hd_site site);
void hd_checkpoint_add_events(void *writer, const void *events, size_t bytes);
hd_status hd_checkpoint_end(hd_checkpoint_writer *writer);

/* Where the run should next stop, for a checkpoint or for good, if GVT is at `time`. */
double hd_checkpoint_next_stop(const struct hd_job *job, double time);

/* Reading. */
typedef struct {
    const char *data; /* the whole file, mapped; NULL if the run is not resumed */
    size_t size;
    const char *lps, *events;
    uint64_t event_count;
} hd_checkpoint;

/* Checks the file against the job, and restores the job's host state from it. */
hd_status hd_checkpoint_open(struct hd_job *job);
void hd_checkpoint_close(hd_checkpoint *checkpoint);
void hd_checkpoint_read_lp(const struct hd_job *job, hd_lp_id id, hd_site site);

HD_END_C
#endif
