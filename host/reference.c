/* The reference back end: one binary heap, one event at a time. It defines the right answer, so it
 * stays plain and shares no queue or rollback code with the others. */
#include "base/system.h"
#include "host/job.h"

#include <stdlib.h>

typedef struct {
    hd_job *job;
    hd_world world;
    hd_place place;
    size_t event_bytes, count;
    char *cells, *storage, *current;
    hd_buffer heap, sends, records;
} sequential;

static hd_event *slot(const sequential *run, size_t index) {
    return (hd_event *)(run->heap.data + index * run->event_bytes);
}

static hd_status push(sequential *run, const hd_event *event) {
    if (run->heap.size > run->job->budget.limit / 2)
        return hd_error_set(&run->job->error, HD_FAILED,
                            "out of memory: the pending events need over %s",
                            hd_format_size((double)run->heap.size).text);
    if (!hd_buffer_append(&run->heap, event, run->event_bytes))
        return hd_out_of_memory(&run->job->error);
    size_t hole = run->count++;
    for (; hole && hd_precedes(event, slot(run, (hole - 1) / 2)); hole = (hole - 1) / 2)
        memcpy(slot(run, hole), slot(run, (hole - 1) / 2), run->event_bytes);
    memcpy(slot(run, hole), event, run->event_bytes);
    return HD_OK;
}

static void pop(sequential *run) {
    memcpy(run->current, slot(run, 0), run->event_bytes);
    const hd_event *last = slot(run, --run->count);
    run->heap.size -= run->event_bytes;
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < run->count; hole = child) {
        if (child + 1 < run->count && hd_precedes(slot(run, child + 1), slot(run, child))) child++;
        if (!hd_precedes(slot(run, child), last)) break;
        memcpy(slot(run, hole), slot(run, child), run->event_bytes);
    }
    memmove(slot(run, hole), last, run->event_bytes);
}

/* Calls the handler for `event`, or the start handler if that is NULL. */
static hd_status call(sequential *run, hd_lp_id id, const hd_event *event) {
    hd_job *job = run->job;
    const hd_world *world = &run->world;
    hd_site site = hd_site_of(world, &run->place, id);
    hd_first_draw draw = hd_draw_first(world->seed, id, event ? event->from : id,
                                       event ? hd_stream_of(event) : HD_START_STREAM);
    hd_lp lp;
    hd_lp_open(&lp, world, site, id, event, draw, (uint32_t)run->event_bytes);
    size_t record_room = (size_t)hd_record_room(&world->kinds[site.kind]) * world->record_bytes;
    char *sends = lp.events.next = hd_buffer_room(&run->sends, lp.sends_left * run->event_bytes);
    char *records = lp.records.next = hd_buffer_room(&run->records, record_room);
    if (!sends || !records) return hd_out_of_memory(&job->error);
    if (event) job->setup.model->kernels->handle(&lp, event);
    else job->setup.model->kernels->start(&lp);
    hd_lp_close(&lp, site.cell, world->traced);
    for (; records < lp.records.next; records += world->record_bytes)
        HD_TRY(hd_sink_deliver(&job->sink, (const hd_record_head *)records, &job->error));
    for (; sends < lp.events.next; sends += run->event_bytes)
        HD_TRY(push(run, (const hd_event *)sends));
    return HD_OK;
}

static hd_status run_until(sequential *run, double stop) {
    hd_job *job = run->job;
    hd_outcome *outcome = &job->outcome;
    const hd_event *event = (const hd_event *)run->current;
    double started = hd_seconds();
    while (run->count && slot(run, 0)->time < stop) {
        if (outcome->committed % 4096 == 0 &&
            __atomic_load_n(&job->interrupted, __ATOMIC_RELAXED)) {
            outcome->partial = true;
            break;
        }
        pop(run);
        HD_TRY(call(run, event->to, event));
        if (++outcome->committed % (1 << 19) || !job->on_progress) continue;
        hd_progress progress = {event->time, job->setup.end,
                                outcome->seconds + hd_seconds() - started, outcome->committed};
        job->on_progress(job->progress_user, &progress);
    }
    outcome->seconds += hd_seconds() - started;
    outcome->executed = outcome->executed_before + outcome->committed - outcome->committed_before;
    outcome->drained = run->count == 0;
    outcome->reached = outcome->partial ? slot(run, 0)->time : stop;
    return HD_OK;
}

static void finish(sequential *run) {
    const hd_setup *setup = &run->job->setup;
    hd_outcome *outcome = &run->job->outcome;
    for (hd_lp_id id = 0; id < run->world.lp_count; id++) {
        hd_site site = hd_site_of(&run->world, &run->place, id);
        outcome->digest += hd_digest_lp(id, site.cell->digest);
        if (setup->model->collect)
            setup->model->collect(setup->self, id, site.cell + 1, site.storage);
    }
    hd_device_stats *stats = outcome->devices;
    stats->counts.executed = outcome->committed - outcome->committed_before;
    stats->lps = run->world.lp_count;
    stats->peak_memory = setup->cell_bytes + setup->storage_bytes + run->heap.capacity;
}

static hd_status start(sequential *run) {
    hd_checkpoint *resumed = &run->job->resumed;
    for (hd_lp_id id = 0; id < run->world.lp_count; id++) {
        if (resumed->data)
            hd_checkpoint_read_lp(run->job, id, hd_site_of(&run->world, &run->place, id));
        else HD_TRY(call(run, id, NULL));
    }
    for (uint64_t i = 0; i < resumed->event_count; i++)
        HD_TRY(push(run, (const hd_event *)(resumed->events + i * run->event_bytes)));
    hd_checkpoint_close(resumed);
    return HD_OK;
}

static hd_status write_checkpoint(sequential *run) {
    hd_checkpoint_writer writer;
    hd_checkpoint_begin(&writer, run->job, NULL);
    for (hd_lp_id id = 0; id < run->world.lp_count; id++)
        hd_checkpoint_add_lp(&writer, id, hd_site_of(&run->world, &run->place, id));
    hd_checkpoint_add_events(&writer, run->heap.data, run->heap.size);
    return hd_checkpoint_end(&writer);
}

static hd_status simulate(sequential *run) {
    hd_job *job = run->job;
    job->outcome.devices = calloc(1, sizeof *job->outcome.devices);
    if (!run->cells || !run->storage || !run->current || !run->world.scrap || !job->outcome.devices)
        return hd_out_of_memory(&job->error);
    run->place = (hd_place){(uintptr_t)run->cells + 1, (uintptr_t)run->storage + 1};
    HD_TRY(start(run));
    double next = job->outcome.reached;
    do {
        HD_TRY(run_until(run, hd_checkpoint_next_stop(job, next)));
        if (job->settings.checkpoint) HD_TRY(write_checkpoint(run));
        next = run->count ? slot(run, 0)->time : INFINITY;
    } while (next < job->setup.end && !job->outcome.partial);
    finish(run);
    return HD_OK;
}

hd_status hd_reference_run(hd_job *job) {
    const hd_setup *setup = &job->setup;
    sequential run = {.job = job,
                      .world = setup->world,
                      .event_bytes = setup->model->kernels->event_bytes,
                      .cells = calloc(setup->cell_bytes, 1),
                      .storage = calloc(setup->storage_bytes + 1, 1),
                      .current = malloc(setup->model->kernels->event_bytes)};
    run.world.scrap = malloc(setup->scrap_bytes);
    hd_status status = simulate(&run);
    free(run.cells);
    free(run.storage);
    free(run.current);
    free(run.world.scrap);
    hd_buffer_free(&run.heap);
    hd_buffer_free(&run.sends);
    hd_buffer_free(&run.records);
    return status;
}
