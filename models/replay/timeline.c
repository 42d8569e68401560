/* The files that a replay writes from its spans: the timeline and the critical path. */
#include "replay.h"

#include <stdlib.h>

static const char *activity(const replay_span *span) {
    return span->kind == REPLAY_CALC ? "compute" : span->kind == REPLAY_SEND ? "send" : "receive";
}

hd_status replay_files_open(replay *model, hd_setup *setup) {
    replay_files *files = &model->files;
    model->params.recorded = model->timeline || model->critical_path;
    files->timeline = hd_open_output(setup, model->timeline);
    files->path = hd_open_output(setup, model->critical_path);
    if (model->params.recorded) hd_set_record_bytes(setup, sizeof(replay_span));
    if (!model->critical_path) return HD_OK;
    size_t bytes = (2 * model->ops + 1) * sizeof *files->spans;
    HD_TRY(hd_require_memory(setup, (double)bytes));
    files->spans = calloc(1, bytes);
    if (!files->spans) return hd_out_of_memory(hd_setup_error(setup));
    hd_keep(setup, files->spans, bytes);
    return HD_OK;
}

void replay_files_begin(const replay_files *files, uint32_t ranks) {
    hd_print(files->path, "format_version,rank,cpu,activity,peer,bytes,start_ns,end_ns\n");
    hd_print(files->timeline, "{\"format\":\"heddle-timeline\",\"format_version\":1,"
                              "\"displayTimeUnit\":\"ns\",\"traceEvents\":[");
    for (uint32_t rank = 0; files->timeline && rank < ranks; rank++)
        hd_print(files->timeline,
                 "%s\n{\"ph\":\"M\",\"name\":\"process_name\",\"pid\":%u,"
                 "\"args\":{\"name\":\"rank %u\"}}",
                 rank ? "," : "", rank, rank);
}

/* Times are in microseconds. An arrow joins the two spans of a message. */
static void draw(hd_output *timeline, const replay_span *span) {
    hd_print(timeline,
             ",\n{\"ph\":\"X\",\"name\":\"%s\",\"pid\":%u,\"tid\":%u,\"ts\":%.3f,\"dur\":%.3f",
             activity(span), span->rank, span->cpu, round(span->start) / 1000,
             (round(span->end) - round(span->start)) / 1000);
    if (span->kind != REPLAY_CALC)
        hd_print(timeline, ",\"bind_id\":%u,\"%s\":true,\"args\":{\"peer\":%u,\"bytes\":%llu}",
                 (span->id + 1) / 2, span->kind == REPLAY_SEND ? "flow_out" : "flow_in", span->peer,
                 (unsigned long long)span->bytes);
    hd_print(timeline, "}");
}

void replay_files_add(replay_files *files, const replay_span *span) {
    if (files->spans) files->spans[span->id] = *span;
    if (files->timeline) draw(files->timeline, span);
}

static void list_span(hd_output *path, const replay_span *span) {
    hd_print(path, "1,%u,%u,%s,", span->rank, span->cpu, activity(span));
    if (span->kind == REPLAY_CALC) hd_print(path, ",,");
    else hd_print(path, "%u,%llu,", span->peer, (unsigned long long)span->bytes);
    hd_print(path, "%.15g,%.15g\n", span->start, span->end);
}

void replay_files_end(replay_files *files, uint32_t last_span) {
    hd_print(files->timeline, "\n]}\n");
    if (!files->spans) return;
    uint32_t first = 0; /* the chain of causes is reversed in place */
    for (uint32_t id = last_span; id;) {
        uint32_t cause = files->spans[id].cause;
        files->spans[id].cause = first;
        first = id;
        id = cause;
    }
    for (uint32_t id = first; id; id = files->spans[id].cause)
        list_span(files->path, &files->spans[id]);
}
