/* Sums what an emulation has assigned to objects into load files. */
#include "emulation.h"

#include <heddle/dump.h>
#include <stdlib.h>

static int order(uint64_t a, uint64_t b) { return (a > b) - (a < b); }

/* Sums must not depend on the sort, so every field takes part. */
static int compare_loads(const void *left, const void *right) {
    const emulator_load *a = left, *b = right;
    if (a->phase != b->phase) return order(a->phase, b->phase);
    if (a->object != b->object) return order(a->object, b->object);
    return a->node != b->node ? order(a->node, b->node) : (a->ns > b->ns) - (a->ns < b->ns);
}

static int compare_traffic(const void *left, const void *right) {
    const emulator_traffic *a = left, *b = right;
    if (a->phase != b->phase) return order(a->phase, b->phase);
    return a->from != b->from ? order(a->from, b->from) : order(a->to, b->to);
}

static int compare_ids(const void *a, const void *b) {
    return order(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* Room for any one phase, and how far the sorted lists have been read. */
typedef struct {
    uint64_t *ids;
    double *seconds;
    uint32_t *owners;
    hd_balance_edge *edges;
    uint32_t objects;
    size_t edge_count, next_load, next_traffic;
} phase_sums;

/* An object that has worked on several nodes counts for the lowest. */
static void sum_loads(const hd_emulator *emulator, uint32_t phase, phase_sums *sums) {
    for (sums->objects = 0; sums->next_load < emulator->loads.count; sums->next_load++) {
        const emulator_load *load = &emulator->loads.items[sums->next_load];
        if (load->phase != phase) return;
        if (!sums->objects || sums->ids[sums->objects - 1] != load->object) {
            sums->ids[sums->objects] = load->object;
            sums->owners[sums->objects] = load->node;
            sums->seconds[sums->objects++] = 0;
        }
        sums->seconds[sums->objects - 1] += load->ns / 1e9;
    }
}

/* Traffic from an object that does no work in the phase has no place in the files. */
static void sum_traffic(const hd_emulator *emulator, uint32_t phase, phase_sums *sums) {
    const emulator_traffic *last = NULL;
    for (sums->edge_count = 0; sums->next_traffic < emulator->traffic.count; sums->next_traffic++) {
        const emulator_traffic *sent = &emulator->traffic.items[sums->next_traffic];
        if (sent->phase != phase) return;
        const uint64_t *ids = sums->ids;
        const uint64_t *from = bsearch(&sent->from, ids, sums->objects, sizeof *ids, compare_ids);
        const uint64_t *to = bsearch(&sent->to, ids, sums->objects, sizeof *ids, compare_ids);
        if (!from || !to) continue;
        if (!last || compare_traffic(last, sent))
            sums->edges[sums->edge_count++] =
                (hd_balance_edge){.from = (uint32_t)(from - ids), .to = (uint32_t)(to - ids)};
        sums->edges[sums->edge_count - 1].bytes += (double)sent->bytes;
        sums->edges[sums->edge_count - 1].messages++;
        last = sent;
    }
}

static hd_status write_phases(hd_emulator *emulator, const char *folder, phase_sums *sums) {
    HD_TRY(hd_dump_start(folder, emulator->nodes, 0, &emulator->error));
    while (sums->next_load < emulator->loads.count) {
        uint32_t phase = emulator->loads.items[sums->next_load].phase;
        sum_loads(emulator, phase, sums);
        sum_traffic(emulator, phase, sums);
        hd_balance_problem problem = {.objects = sums->objects,
                                      .ranks = emulator->nodes,
                                      .load = sums->seconds,
                                      .owner = sums->owners,
                                      .edges = sums->edges,
                                      .edge_count = sums->edge_count};
        HD_TRY(hd_dump_phase_with_ids(folder, phase, &problem, sums->ids, &emulator->error));
    }
    return HD_OK;
}

hd_status hd_emulator_save_loads(hd_emulator *emulator, const char *folder) {
    HD_TRY(hd_emulator_ready_to_save(emulator));
    size_t loads = emulator->loads.count, traffic = emulator->traffic.count;
    if (!loads)
        return hd_error_set(&emulator->error, HD_BAD_INPUT,
                            "there are no loads to save: no handler called hd_node_work_for");
    qsort(emulator->loads.items, loads, sizeof(emulator_load), compare_loads);
    if (traffic) qsort(emulator->traffic.items, traffic, sizeof(emulator_traffic), compare_traffic);
    phase_sums sums = {.ids = calloc(loads, sizeof *sums.ids),
                       .seconds = calloc(loads, sizeof *sums.seconds),
                       .owners = calloc(loads, sizeof *sums.owners),
                       .edges = calloc(traffic + 1, sizeof *sums.edges)};
    if (sums.ids && sums.seconds && sums.owners && sums.edges)
        write_phases(emulator, folder, &sums);
    else (void)hd_out_of_memory(&emulator->error);
    free(sums.ids);
    free(sums.seconds);
    free(sums.owners);
    free(sums.edges);
    return emulator->error.status;
}
