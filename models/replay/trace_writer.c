/* Writes Heddle's own trace format. */
#include "trace.h"
#include "trace_format.h"

void replay_write(const replay_trace *trace, void (*write)(void *user, const void *, size_t),
                  void *user) {
    const replay_names *names = &trace->names;
    replay_file_header header =
        replay_header_for((uint32_t)trace->rank_ends.count, (uint32_t)trace->ops.count,
                          (uint32_t)trace->edges.count, names);
    header.measured_ns = trace->measured_ns;
    write(user, &header, sizeof header);
    write(user, trace->rank_ends.items, header.ranks * sizeof(uint32_t));
    write(user, trace->ops.items, header.ops * sizeof(replay_op));
    if (header.edges) write(user, trace->edges.items, header.edges * sizeof(uint32_t));
    if (header.version == REPLAY_PLAIN_VERSION) return;
    if (header.ops) write(user, names->labels.items, header.ops * sizeof(uint16_t));
    write(user, names->text.items, names->text.count);
}
