/* An emulation from start to trace. */
#include "../replay/replay.h"
#include "emulation.h"

#include <heddle/save.h>
#include <stdlib.h>

hd_emulator *hd_emulator_new(uint32_t nodes, void *user) {
    hd_emulator *emulator = calloc(1, sizeof *emulator);
    if (!emulator) return NULL;
    emulator->user = user;
    if (nodes < 1 || nodes > REPLAY_MAX_RANKS) {
        hd_error_record(&emulator->error, HD_BAD_INPUT, "cannot emulate %u nodes; give 1 to %d",
                        nodes, REPLAY_MAX_RANKS);
        return emulator;
    }
    emulator->nodes = nodes;
    emulator->logs = calloc(nodes, sizeof *emulator->logs);
    if (emulator->logs) return emulator;
    free(emulator);
    return NULL;
}

static void free_log(emulator_log *log) {
    replay_draft_free(&log->draft);
    free(log->task_ends.items);
    *log = (emulator_log){0};
}

static void drop_first_packet(hd_emulator *emulator) {
    emulator_packet *packet = emulator->first;
    emulator->first = packet->next;
    free(packet);
}

void hd_emulator_free(hd_emulator *emulator) {
    if (!emulator) return;
    while (emulator->first) drop_first_packet(emulator);
    for (uint32_t node = 0; node < emulator->nodes; node++) free_log(&emulator->logs[node]);
    free(emulator->logs);
    free(emulator->handlers.items);
    free(emulator->loads.items);
    free(emulator->traffic.items);
    replay_trace_free(&emulator->trace);
    free(emulator);
}

const char *hd_emulator_error(const hd_emulator *emulator) { return emulator->error.message; }

uint32_t hd_emulator_register(hd_emulator *emulator, hd_node_handler *handler) {
    if (!handler) hd_error_record(&emulator->error, HD_BAD_INPUT, "a registered handler is NULL");
    if (!replay_append(&emulator->handlers, handler)) (void)hd_out_of_memory(&emulator->error);
    return (uint32_t)emulator->handlers.count - 1;
}

void hd_emulator_use_clock(hd_emulator *emulator, double scale) {
    emulator->clock_scale = scale;
    if (!(scale > 0) || isinf(scale))
        hd_error_record(&emulator->error, HD_BAD_INPUT, "the clock's scale %g is not above 0",
                        scale);
}

hd_status hd_emulator_run(hd_emulator *emulator, hd_node_handler *start) {
    hd_error *error = &emulator->error;
    if (emulator->stage != EMULATOR_NEW || !start)
        return hd_error_set(error, HD_BAD_INPUT, "an emulator runs once, with a start handler");
    emulator->stage = EMULATOR_RUNNING;
    for (uint32_t node = 0; node < emulator->nodes && !error->status; node++)
        hd_emulator_call(emulator, node, start, NULL);
    for (; emulator->first && !error->status; drop_first_packet(emulator)) {
        const emulator_packet *packet = emulator->first;
        hd_emulator_call(emulator, packet->to, emulator->handlers.items[packet->handler], packet);
    }
    for (uint32_t node = 0; node < emulator->nodes && !error->status; node++) {
        replay_trace_add(&emulator->trace, &emulator->logs[node].draft, error);
        free_log(&emulator->logs[node]);
    }
    if (error->status) replay_trace_free(&emulator->trace);
    else emulator->stage = EMULATOR_FINISHED;
    return error->status;
}

hd_sim *hd_emulator_replay(hd_emulator *emulator) {
    hd_sim *sim = hd_sim_new(&replay_model);
    if (!sim) return NULL;
    replay *model = hd_sim_options(sim)->values;
    model->lent = &emulator->trace;
    model->model = REPLAY_HOPS;
    return sim;
}

hd_status hd_emulator_ready_to_save(hd_emulator *emulator) {
    if (emulator->stage != EMULATOR_FINISHED)
        return hd_error_set(&emulator->error, HD_BAD_INPUT,
                            "there is nothing to save until hd_emulator_run has succeeded");
    emulator->error.status = HD_OK;
    return HD_OK;
}

static void write_file(void *file, const void *data, size_t bytes) {
    fwrite(data, 1, bytes, file); /* hd_save_end checks it */
}

hd_status hd_emulator_save_trace(hd_emulator *emulator, const char *path) {
    HD_TRY(hd_emulator_ready_to_save(emulator));
    hd_save save;
    HD_TRY(hd_save_begin(&save, path, &emulator->error));
    replay_write(&emulator->trace, write_file, save.file);
    return hd_save_end(&save, HD_OK, &emulator->error);
}
