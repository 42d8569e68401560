#include "logs.h"

#include "models/picture/picture.h"

#include <stdlib.h>

enum { MOST_ROWS = 10000000, PICTURE_SIDE = 512 };
enum { IDLE, NO_NODE, LIGHTEST, MIDDLE = 128, HEAVIEST = 255 }; /* the picture's palette */

bool tasks_logs_wanted(const tasks_logs *logs) {
    return logs->series_path || logs->log_path || logs->picture_path;
}

/* How many tasks share a submission time. */
static uint64_t submitted_together(const tasks_logs *logs) {
    return logs->names ? 1 : logs->params->batch;
}

static void *kept_array(hd_setup *setup, size_t count, size_t size) {
    if (hd_require_memory(setup, (double)count * (double)size) != HD_OK) return NULL;
    void *array = calloc(count, size);
    if (array) hd_keep(setup, array, count * size);
    else (void)hd_out_of_memory(hd_setup_error(setup));
    return array;
}

hd_status tasks_logs_open(tasks_logs *logs, hd_setup *setup) {
    if (!tasks_logs_wanted(logs)) return HD_OK;
    if (logs->picture_path) HD_TRY(hd_picture_require("picture", hd_setup_error(setup)));
    logs->series = hd_open_output(setup, logs->series_path);
    logs->log = hd_open_output(setup, logs->log_path);
    logs->picture = hd_open_output(setup, logs->picture_path);
    hd_set_record_bytes(setup, sizeof(tasks_report));
    hd_keep(setup, &logs->totals, sizeof logs->totals);
    logs->loads = kept_array(setup, logs->params->nodes, sizeof *logs->loads);
    logs->colors = kept_array(setup, logs->params->nodes, sizeof *logs->colors);
    if (logs->log_path)
        logs->submit_times =
            kept_array(setup, logs->params->total / submitted_together(logs) + 1, sizeof(double));
    return hd_setup_error(setup)->status;
}

void tasks_logs_begin(tasks_logs *logs) {
    hd_print(logs->series, "time,cores,busy,waiting,finished,throughput,version\n");
    hd_print(logs->log, "task,node,submitted,start,end,version\n");
}

static double next_row_time(const tasks_logs *logs) {
    return (double)logs->totals.rows * logs->interval;
}

/* A row holds what has happened up to and at its time. Tasks on the network count as waiting. */
static void write_row(tasks_logs *logs) {
    unsigned long long busy = logs->totals.busy, finished = logs->totals.finished;
    hd_print(logs->series, "%.12g,%llu,%llu,%llu,%llu,%.9g,1\n", next_row_time(logs),
             (unsigned long long)logs->params->nodes * logs->params->cores, busy,
             logs->totals.submitted - busy - finished, finished,
             (double)(finished - logs->totals.finished_by_last_row) / logs->interval);
    logs->totals.finished_by_last_row = finished;
    logs->totals.rows++;
}

/* Quoted, and with an apostrophe before what a spreadsheet would take for a formula. */
static void write_name(hd_output *log, const char *name) {
    hd_print(log, *name && strchr("=+-@\t\r", *name) ? "\"'" : "\"");
    for (; *name; name++) {
        if (*name == '"') hd_write(log, name, 1);
        hd_write(log, name, 1);
    }
    hd_print(log, "\"");
}

static void write_task(tasks_logs *logs, const hd_record *record, const tasks_running *ended) {
    if (logs->names) write_name(logs->log, logs->names[ended->task]);
    else hd_print(logs->log, "%llu", (unsigned long long)ended->task);
    hd_print(logs->log, ",%u,%.15g,%.15g,%.15g,1\n", record->lp,
             logs->submit_times[ended->task / submitted_together(logs)], ended->start,
             record->time);
}

/* Loads span many orders of magnitude, so the colours follow their logarithm. */
static void take_picture(tasks_logs *logs) {
    uint64_t most = 1;
    for (uint32_t node = 0; node < logs->params->nodes; node++) {
        uint64_t load = logs->loads[node].waiting + logs->loads[node].busy;
        if (load > most) most = load;
    }
    double scale = (HEAVIEST - LIGHTEST) / hd_log(1 + (double)most);
    for (uint32_t node = 0; node < logs->params->nodes; node++) {
        double load = (double)(logs->loads[node].waiting + logs->loads[node].busy);
        logs->colors[node] = (uint8_t)(load > 0 ? LIGHTEST + 0.5 + scale * hd_log(1 + load) : IDLE);
    }
    logs->totals.pictured = true;
}

static bool picture_due(const tasks_logs *logs, const hd_record *record) {
    if (!logs->picture || logs->totals.pictured) return false;
    if (logs->picture_time >= 0) return record->time > logs->picture_time;
    return record->type == TASKS_RECORD_END &&
           2 * (logs->totals.finished + 1) >= logs->params->total;
}

hd_status tasks_logs_record(tasks_logs *logs, const hd_record *record, hd_error *error) {
    if (logs->series && record->time > MOST_ROWS * logs->interval)
        return hd_error_set(error, HD_BAD_INPUT,
                            "%s would pass %d rows at time %g; raise --log-interval",
                            logs->series_path, MOST_ROWS, record->time);
    while (logs->series && next_row_time(logs) < record->time) write_row(logs);
    if (picture_due(logs, record)) take_picture(logs);
    if (record->type == TASKS_RECORD_SUBMITTED) {
        const tasks_range *tasks = record->data;
        logs->totals.submitted += tasks->count;
        if (logs->log) logs->submit_times[tasks->first / submitted_together(logs)] = record->time;
        return HD_OK;
    }
    const tasks_report *report = record->data;
    logs->totals.busy += report->busy - logs->loads[record->lp].busy;
    logs->loads[record->lp] = (tasks_node_load){report->waiting, report->busy};
    logs->totals.finished += record->type == TASKS_RECORD_END;
    if (logs->log && record->type == TASKS_RECORD_END) write_task(logs, record, &report->ended);
    return HD_OK;
}

/* A square for each node, row by row. */
static hd_status write_picture(tasks_logs *logs, hd_error *error) {
    uint32_t nodes = logs->params->nodes, across = (uint32_t)ceil(sqrt(nodes));
    uint32_t zoom = (PICTURE_SIDE + across - 1) / across;
    hd_picture picture = {.width = across * zoom, .height = (nodes + across - 1) / across * zoom};
    picture.pixels = malloc((size_t)picture.width * picture.height);
    if (!picture.pixels) return hd_out_of_memory(error);
    hd_picture_shade(&picture, IDLE, NO_NODE, 0xFFFFFF, 0x808080);
    hd_picture_shade(&picture, LIGHTEST, MIDDLE, 0x2C7BB6, 0xF5E67A);
    hd_picture_shade(&picture, MIDDLE, HEAVIEST, 0xF5E67A, 0xD7191C);
    for (size_t y = 0; y < picture.height; y++) {
        for (size_t x = 0; x < picture.width; x++) {
            size_t node = y / zoom * across + x / zoom;
            picture.pixels[y * picture.width + x] = node < nodes ? logs->colors[node] : NO_NODE;
        }
    }
    void *png;
    size_t bytes;
    hd_status status = hd_picture_encode(&picture, &png, &bytes, error);
    if (status == HD_OK) hd_write(logs->picture, png, bytes);
    free(png);
    free(picture.pixels);
    return status;
}

hd_status tasks_logs_finish(tasks_logs *logs, hd_error *error) {
    if (logs->series && logs->totals.finished == logs->params->total) write_row(logs);
    if (!logs->picture) return HD_OK;
    if (!logs->totals.pictured) take_picture(logs);
    return write_picture(logs, error);
}

void tasks_logs_free(tasks_logs *logs) {
    free(logs->loads);
    free(logs->submit_times);
    free(logs->colors);
}
