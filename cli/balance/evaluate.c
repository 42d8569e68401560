/* Runs and scores each strategy on each phase, replays, and ranks the strategies. */
#include "base/system.h"
#include "cli/balance/evaluation.h"

#include <math.h>

enum { MOST_CHART_LOADS = 1024, MOST_CHART_PHASES = 32 };

static bool is_none(const char *strategy) { return strcmp(strategy, "none") == 0; }

static bool has_data(const hd_phase *phase, const char *strategy, hd_error *why) {
    return is_none(strategy) || hd_balance_check_data(&phase->problem, strategy, why) == HD_OK;
}

hd_status hd_map_phase(const hd_evaluation *e, const hd_phase *phase, const char *strategy,
                       uint32_t *owner, hd_balance_stats *stats) {
    if (!is_none(strategy) && has_data(phase, strategy, &(hd_error){0}))
        return hd_balance(&phase->problem, strategy, owner, stats, e->error);
    memcpy(owner, phase->problem.owner, phase->problem.objects * sizeof *owner);
    return HD_OK;
}

static hd_status drop_unfit(hd_evaluation *e) {
    hd_workload *w = &e->workload;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < e->contender_count; i++) {
        hd_contender *c = &e->contenders[i];
        hd_error why = {0};
        for (uint32_t k = 0; k < w->phase_count; k++)
            c->phases += has_data(&w->phases[k], c->name, &why);
        if (!c->phases && !e->skips_unfit)
            return hd_error_set(e->error, HD_BAD_INPUT, "%s", why.message);
        if (!c->phases) HD_TRY(hd_workload_note(w, "skipped: %s", why.message));
        else if (c->phases < w->phase_count)
            HD_TRY(hd_workload_note(w, "%s in %u of the phases", why.message,
                                    w->phase_count - c->phases));
        if (c->phases) e->contenders[kept++] = *c;
    }
    e->contender_count = kept;
    return HD_OK;
}

static hd_status keep_rank_loads(hd_evaluation *e, hd_balance_row *row, const double *times) {
    uint32_t ranks = row->phase->problem.ranks;
    row->ranks_per_load = (ranks - 1) / MOST_CHART_LOADS + 1;
    row->load_count = (ranks - 1) / row->ranks_per_load + 1;
    double *loads = HD_TAKE(&e->workload.storage, double, row->load_count);
    if (!loads) return HD_FAILED;
    for (uint32_t rank = 0; rank < ranks; rank++)
        loads[rank / row->ranks_per_load] = fmax(loads[rank / row->ranks_per_load], times[rank]);
    row->rank_loads = loads;
    return HD_OK;
}

static void add_to_sums(hd_balance_row *sums, const hd_balance_row *row) {
    sums->score.max_load += row->score.max_load;
    sums->score.imbalance += row->score.imbalance;
    sums->score.max_work += row->score.max_work;
    sums->score.work_imbalance += row->score.work_imbalance;
    sums->score.cut += row->score.cut;
    sums->score.subphase_sum += row->score.subphase_sum;
    sums->stats.messages += row->stats.messages;
    sums->stats.rounds += row->stats.rounds;
    sums->migrations += row->migrations;
    sums->seconds += row->seconds;
    if (row->stats.scratch_bytes > sums->stats.scratch_bytes)
        sums->stats.scratch_bytes = row->stats.scratch_bytes;
}

static hd_status evaluate_phase(hd_evaluation *e, uint32_t index, hd_arena *scratch) {
    const hd_phase *phase = &e->workload.phases[index];
    uint32_t *owner = HD_TAKE(scratch, uint32_t, phase->problem.objects);
    double *times = HD_TAKE(scratch, double, phase->problem.ranks);
    if (!owner || !times) return HD_FAILED;
    bool charted =
        e->options.json && (index + 1 < MOST_CHART_PHASES || index + 1 == e->workload.phase_count);
    for (hd_contender *c = e->contenders; c < e->contenders + e->contender_count; c++) {
        if (!has_data(phase, c->name, &(hd_error){0})) continue;
        hd_balance_row *row = &e->rows[e->row_count++];
        *row = (hd_balance_row){phase, c->name};
        double start = hd_seconds();
        HD_TRY(hd_map_phase(e, phase, c->name, owner, &row->stats));
        row->seconds = is_none(c->name) ? 0 : hd_seconds() - start;
        row->migrations = row->stats.migrations;
        unsigned needs = 0;
        if (!is_none(c->name))
            HD_TRY(hd_balance_check(c->name, &phase->problem.tuning, &needs, e->error));
        row->total_data_bytes = hd_data_bytes(&phase->problem, needs);
        HD_TRY(
            hd_score_mapping(&phase->problem, phase->memory, owner, &row->score, times, e->error));
        if (charted) HD_TRY(keep_rank_loads(e, row, times));
        add_to_sums(&c->sums, row);
    }
    return HD_OK;
}

static double default_migration_cost(const hd_workload *w) {
    double load = 0, objects = 0;
    for (const hd_phase *phase = w->phases + 1; phase < w->phases + w->phase_count; phase++) {
        for (uint32_t i = 0; i < phase->problem.objects; i++) load += phase->problem.load[i];
        objects += phase->problem.objects;
    }
    return 0.1 * load / objects;
}

static hd_status replay(hd_evaluation *e) {
    e->migration_cost = e->options.migration_cost;
    if (e->migration_cost < 0) e->migration_cost = default_migration_cost(&e->workload);
    for (hd_contender *c = e->contenders; c < e->contenders + e->contender_count; c++)
        HD_TRY(hd_replay_run(&e->workload, is_none(c->name) ? NULL : c->name,
                             (hd_predictor)e->options.predictor, e->migration_cost, &c->replay,
                             e->error));
    return HD_OK;
}

/* In a replay the least total time wins. On one phase, those within the tolerance of the least
 * work are level, and among them the fewest moves win. */
static bool beats(const hd_evaluation *e, const hd_contender *a, const hd_contender *b,
                  double level) {
    if (hd_is_replayed(e)) return hd_total_time(a) < hd_total_time(b);
    double work_a = fmax(a->sums.score.max_work, level),
           work_b = fmax(b->sums.score.max_work, level);
    if (work_a != work_b) return work_a < work_b;
    if (a->sums.migrations != b->sums.migrations) return a->sums.migrations < b->sums.migrations;
    return a->sums.score.max_work < b->sums.score.max_work;
}

static void rank_contenders(hd_evaluation *e) {
    double level = INFINITY;
    for (uint32_t i = 0; i < e->contender_count; i++)
        level = fmin(level, e->contenders[i].sums.score.max_work * (1 + e->options.tolerance));
    for (uint32_t i = 0; i < e->contender_count; i++) {
        uint32_t at = i;
        for (; at > 0 && beats(e, &e->contenders[i], e->ranking[at - 1], level); at--)
            e->ranking[at] = e->ranking[at - 1];
        e->ranking[at] = &e->contenders[i];
    }
}

hd_status hd_evaluate(hd_evaluation *e) {
    hd_workload *w = &e->workload;
    HD_TRY(drop_unfit(e));
    e->rows = HD_TAKE(&w->storage, hd_balance_row, (size_t)w->phase_count * e->contender_count);
    e->ranking = HD_TAKE(&w->storage, const hd_contender *, e->contender_count);
    if (!e->rows || !e->ranking) return HD_FAILED;
    for (uint32_t index = 0; index < w->phase_count; index++) {
        hd_arena scratch = {.error = e->error};
        hd_status status = evaluate_phase(e, index, &scratch);
        hd_arena_release(&scratch, NULL);
        HD_TRY(status);
    }
    if (hd_is_replayed(e)) HD_TRY(replay(e));
    rank_contenders(e);
    return HD_OK;
}

double hd_speedup(const hd_evaluation *e, const hd_contender *c) {
    double before =
        hd_is_replayed(e) ? hd_total_time(e->contenders) : e->contenders->sums.score.max_work;
    double after = hd_is_replayed(e) ? hd_total_time(c) : c->sums.score.max_work;
    return before == after ? 1 : before / after;
}
