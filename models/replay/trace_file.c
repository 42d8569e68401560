/* Reads Heddle's own trace format, and chooses among the formats. */
#include "trace.h"
#include "trace_format.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const char loggopsim_magic[8] = {'\x7F', '\x10'}; /* 4223, in 64 bits */

static hd_status damaged(const char *path, const char *cause, hd_error *error) {
    return hd_error_set(error, HD_BAD_INPUT, "%s: damaged trace: %s; write it again", path, cause);
}

static bool is_valid(const replay_op *op, size_t ranks) {
    bool has_peer = op->peer < ranks || (op->kind == REPLAY_RECEIVE && op->peer == REPLAY_ANY);
    return op->kind < REPLAY_OP_KINDS && op->amount <= REPLAY_MAX_AMOUNT && has_peer &&
           op->flags <= REPLAY_OP_FLAGS &&
           !(op->kind == REPLAY_RECEIVE && op->flags & REPLAY_CONTINUES);
}

static hd_status check_rank(const replay_trace *trace, uint32_t rank, const char *path,
                            hd_error *error) {
    uint32_t first = replay_first_op(trace, rank), end = trace->rank_ends.items[rank];
    if (end < first || end > trace->ops.count)
        return damaged(path, "its ranks are out of order", error);
    for (const replay_op *op = trace->ops.items + first; op < trace->ops.items + end; op++) {
        if (!is_valid(op, trace->rank_ends.count) || op->first_edge > op[1].first_edge ||
            op[1].first_edge > trace->edges.count)
            return damaged(path, "an operation has a field out of range", error);
        for (uint32_t edge = op->first_edge; edge < op[1].first_edge; edge++)
            if (trace->edges.items[edge] / 2 >= end - first)
                return damaged(path, "a dependency names no operation", error);
    }
    return replay_refuse_cycle(trace, rank, path, NULL, NULL, error);
}

/* With small pages, the page faults would take longer than the reading. */
static void prefer_huge_pages(void *items, size_t bytes) {
    size_t page = (size_t)getpagesize(), head = -(uintptr_t)items % page;
    if (bytes > head) madvise((char *)items + head, (bytes - head) / page * page, MADV_HUGEPAGE);
}

static bool read_all(FILE *file, void *items, size_t item_bytes, size_t count) {
    return !count || fread(items, item_bytes, count, file) == count;
}

/* The labels, and then `bytes` of names. */
static hd_status read_names(replay_trace *trace, FILE *file, size_t bytes, const char *path,
                            hd_error *error) {
    replay_names *names = &trace->names;
    char *text = calloc(bytes + 1, 1);
    bool fits = text && replay_reserve(&names->labels, trace->ops.count);
    bool whole = fits && read_all(file, names->labels.items, sizeof(uint16_t), trace->ops.count) &&
                 read_all(file, text, 1, bytes);
    uint16_t label;
    for (size_t at = 0; whole && fits && at < bytes; at += strlen(text + at) + 1)
        fits = replay_add_name(names, text + at, &label);
    whole = whole && text[bytes - 1] == '\0';
    free(text);
    if (!fits) return hd_out_of_memory(error);
    if (!whole) return damaged(path, "it is cut short", error);
    names->labels.count = trace->ops.count;
    for (size_t op = 0; op < trace->ops.count; op++)
        if (names->labels.items[op] > names->starts.count)
            return damaged(path, "an operation's name is missing", error);
    return HD_OK;
}

static hd_status read_own(replay_trace *trace, FILE *file, uint64_t size, const char *path,
                          hd_error *error) {
    replay_file_header header;
    rewind(file);
    if (!read_all(file, &header, sizeof header, 1)) return damaged(path, "it is cut short", error);
    if (header.version != REPLAY_PLAIN_VERSION && header.version != REPLAY_NAMED_VERSION)
        return hd_error_set(error, HD_BAD_INPUT,
                            "%s: trace format version %u; this Heddle reads versions 1 and 2", path,
                            header.version);
    if (header.ranks > REPLAY_MAX_RANKS || header.ops >= REPLAY_MAX_OPS ||
        header.edges > REPLAY_MAX_EDGES)
        return hd_error_set(
            error, HD_BAD_INPUT,
            "%s: %u ranks, %u operations and %u dependencies reach beyond the limits of "
            "2^24, 2^30 and 2^30; the trace is too large, or damaged",
            path, header.ranks, header.ops, header.edges);
    if (!header.ranks || !isfinite(header.measured_ns))
        return damaged(path, "its header is out of range", error);
    bool named = header.version == REPLAY_NAMED_VERSION;
    uint64_t before_names = replay_layout_of(&header).names;
    const uint64_t most_name_bytes = REPLAY_MOST_NAMES * (REPLAY_LONGEST_NAME + 1);
    if (named ? size <= before_names || size - before_names > most_name_bytes
              : size != before_names)
        return damaged(path,
                       named ? "its size does not fit its header and trace format version 2"
                             : "its size is not what its header says",
                       error);
    if (!replay_reserve(&trace->rank_ends, header.ranks) ||
        !replay_reserve(&trace->ops, header.ops + 1) ||
        !replay_reserve(&trace->edges, header.edges))
        return hd_out_of_memory(error);
    prefer_huge_pages(trace->ops.items, header.ops * sizeof(replay_op));
    if (!read_all(file, trace->rank_ends.items, sizeof(uint32_t), header.ranks) ||
        !read_all(file, trace->ops.items, sizeof(replay_op), header.ops) ||
        !read_all(file, trace->edges.items, sizeof(uint32_t), header.edges))
        return hd_error_set(error, HD_BAD_INPUT, "%s: cannot read: %s", path, strerror(errno));
    trace->rank_ends.count = header.ranks;
    trace->ops.count = header.ops;
    trace->edges.count = header.edges;
    trace->ops.items[header.ops] = (replay_op){.first_edge = header.edges};
    trace->measured_ns = header.measured_ns;
    if (trace->rank_ends.items[header.ranks - 1] != header.ops)
        return damaged(path, "some operations belong to no rank", error);
    for (uint32_t rank = 0; rank < header.ranks; rank++)
        HD_TRY(check_rank(trace, rank, path, error));
    return named ? read_names(trace, file, size - before_names, path, error) : HD_OK;
}

static hd_status read_folder(replay_trace *trace, const char *path,
                             const replay_selection *selection, hd_error *error) {
    char anchor[PATH_MAX];
    struct stat info;
    snprintf(anchor, sizeof anchor, "%s/traces.otf2", path);
    if (stat(anchor, &info) == 0) return replay_read_otf2(trace, anchor, selection, error);
    return hd_error_set(error, HD_BAD_INPUT, "%s: a folder without traces.otf2; name a trace file",
                        path);
}

hd_status replay_read(replay_trace *trace, const char *path, const replay_selection *selection,
                      hd_error *error) {
    struct stat info;
    if (stat(path, &info) != 0)
        return hd_error_set(error, HD_BAD_INPUT, "%s: cannot open: %s", path, strerror(errno));
    if (S_ISDIR(info.st_mode)) return read_folder(trace, path, selection, error);
    const char *suffix = strrchr(path, '.');
    if (suffix && strcmp(suffix, ".otf2") == 0)
        return replay_read_otf2(trace, path, selection, error);
    if (selection->region || selection->as_compute)
        return hd_error_set(error, HD_BAD_INPUT, "--%s needs an OTF2 trace, and %s is none",
                            selection->region ? "region" : "as-compute", path);
    /* Looking into a pipe would use its bytes up, so a pipe is always GOAL. */
    FILE *file = S_ISREG(info.st_mode) ? fopen(path, "rb") : NULL;
    char start[sizeof REPLAY_MAGIC - 1] = "";
    bool own = file && read_all(file, start, sizeof start, 1) &&
               !memcmp(start, REPLAY_MAGIC, sizeof start);
    hd_status status;
    if (own) status = read_own(trace, file, (uint64_t)info.st_size, path, error);
    else if (memcmp(start, loggopsim_magic, sizeof start) == 0)
        status = hd_error_set(error, HD_BAD_INPUT,
                              "%s: this is what LogGOPSim's txt2bin writes; name the GOAL text "
                              "that it was made from",
                              path);
    else status = replay_read_goal(trace, path, error);
    if (file) fclose(file);
    return status;
}
