/* Heddle's own trace format: the arrays of a replay_trace behind a header. docs/reference/replay.md
 * has the layout. */
#ifndef HEDDLE_MODELS_REPLAY_TRACE_FORMAT_H
#define HEDDLE_MODELS_REPLAY_TRACE_FORMAT_H

#include "trace.h"

#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "trace files are little-endian");
_Static_assert(sizeof(replay_op) == 24, "the layout of an operation is part of the format");

#define REPLAY_MAGIC "\x89HEDDLET"

/* The second adds each operation's label, and then the names, each ending with a NUL. */
enum { REPLAY_PLAIN_VERSION = 1, REPLAY_NAMED_VERSION = 2 };

typedef struct {
    char magic[sizeof REPLAY_MAGIC - 1];
    uint32_t version, ranks, ops, edges;
    double measured_ns;
} replay_file_header;

static inline replay_file_header replay_header_for(uint32_t ranks, uint32_t ops, uint32_t edges,
                                                   const replay_names *names) {
    replay_file_header header = {.ranks = ranks, .ops = ops, .edges = edges};
    memcpy(header.magic, REPLAY_MAGIC, sizeof header.magic);
    header.version = names->starts.count ? REPLAY_NAMED_VERSION : REPLAY_PLAIN_VERSION;
    return header;
}

/* Where each array starts in the file. The names run to its end. */
typedef struct {
    uint64_t rank_ends, ops, edges, labels, names;
} replay_file_layout;

static inline replay_file_layout replay_layout_of(const replay_file_header *header) {
    uint64_t labels = header->version == REPLAY_NAMED_VERSION ? header->ops : 0;
    replay_file_layout at = {.rank_ends = sizeof *header};
    at.ops = at.rank_ends + header->ranks * sizeof(uint32_t);
    at.edges = at.ops + header->ops * sizeof(replay_op);
    at.labels = at.edges + header->edges * sizeof(uint32_t);
    at.names = at.labels + labels * sizeof(uint16_t);
    return at;
}

#endif
