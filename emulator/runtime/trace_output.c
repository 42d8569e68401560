/* A whole trace in memory would double what the logs hold. So a few ranks at a time become a part
 * of it, whose arrays go to their places in the file. */
#include "emulator/runtime/trace_output.h"

#include "emulator/runtime/job.h"
#include "models/replay/trace_format.h"

#include <errno.h>
#include <unistd.h>

enum { OPS_IN_A_PART = 1 << 14 }; /* it then stays in the cache */

/* Holds the names from the start, and at the end each part in its turn. */
static replay_trace part;

uint16_t emu_label(const char *name) {
    uint16_t label;
    if (!replay_trace_name(&part, name, &label)) emu_out_of_memory(strlen(name));
    return label;
}

const char *emu_label_name(uint16_t label) { return replay_name_of(&part.names, label); }

static replay_file_header describe_trace(void) {
    uint64_t ops = 0, edges = 0;
    for (uint32_t id = 0; id < emu_job->ranks; id++) {
        ops += emu_ranks[id].log.count;
        edges += emu_ranks[id].log.dependencies;
    }
    if (ops >= REPLAY_MAX_OPS || edges > REPLAY_MAX_EDGES)
        emu_fail("the trace has %llu operations and %llu dependencies, and the limit is %d of "
                 "each; use fewer ranks or steps",
                 (unsigned long long)ops, (unsigned long long)edges, REPLAY_MAX_OPS);
    return replay_header_for(emu_job->ranks, (uint32_t)ops, (uint32_t)edges, &part.names);
}

/* Moves `offset` past what it writes. */
static void write_at(uint64_t *offset, const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes;) {
        ssize_t written = pwrite(emu_job->trace_file, (const char *)data + done, bytes - done,
                                 (off_t)(*offset + done));
        if (written >= 0) done += (size_t)written;
        else if (errno == EBADF) emu_fail("cannot write the trace; has a rank closed its file?");
        else if (errno != EINTR)
            emu_fail(
                "cannot write the trace to a temporary file: %s; set TMPDIR to a folder with room",
                strerror(errno));
    }
    *offset += bytes;
}

/* How far the file has got. */
typedef struct {
    replay_file_layout next; /* where each array goes on */
    uint32_t ops, edges;
} progress;

static void write_part(progress *file) {
    for (size_t i = 0; i < part.rank_ends.count; i++) part.rank_ends.items[i] += file->ops;
    for (size_t i = 0; i < part.ops.count; i++) part.ops.items[i].first_edge += file->edges;
    write_at(&file->next.rank_ends, part.rank_ends.items, part.rank_ends.count * sizeof(uint32_t));
    write_at(&file->next.ops, part.ops.items, part.ops.count * sizeof(replay_op));
    write_at(&file->next.edges, part.edges.items, part.edges.count * sizeof(uint32_t));
    write_at(&file->next.labels, part.names.labels.items,
             part.names.labels.count * sizeof(uint16_t));
    file->ops += (uint32_t)part.ops.count;
    file->edges += (uint32_t)part.edges.count;
    part.rank_ends.count = part.ops.count = part.edges.count = part.names.labels.count = 0;
}

void emu_write_trace(void) {
    if (emu_job->trace_file < 0) return;
    replay_file_header header = describe_trace();
    progress file = {replay_layout_of(&header)};
    write_at(&(uint64_t){0}, &header, sizeof header);
    replay_draft draft = {0};
    hd_error error = {0};
    for (uint32_t id = 0; id < emu_job->ranks; id++) {
        emu_log_copy(&emu_ranks[id].log, &draft);
        if (replay_trace_add(&part, &draft, &error) != HD_OK) emu_fail("%s", error.message);
        if (part.ops.count >= OPS_IN_A_PART) write_part(&file);
    }
    write_part(&file);
    write_at(&file.next.names, part.names.text.items, part.names.text.count);
    replay_draft_free(&draft);
}
