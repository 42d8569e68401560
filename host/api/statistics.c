/* The calls of <heddle/statistics.h> with which a model declares its statistics. */
#include "host/plan/setup.h"

#include <stdio.h>

enum { DEFAULT_BINS = 256, DEFAULT_INTERVALS = 1000, MOST_BINS = 1 << 16 };

static bool is_a_name(const char *name) {
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_";
    return name && *name && strlen(name) < HD_STATISTIC_NAME_BYTES && !name[strspn(name, letters)];
}

static bool name_is_taken(const hd_setup *setup, const char *name) {
    for (uint32_t i = 0; i < setup->world.statistic_count; i++)
        if (strcmp(setup->statistic_names[i], name) == 0) return true;
    return false;
}

/* NULL if there is nothing wrong. */
static const char *find_flaw(const hd_setup *setup, uint32_t index, const hd_statistic *statistic) {
    if (index >= HD_MAX_STATISTICS) return "has an index above 63";
    if (setup->statistics[index].declared) return "is declared twice";
    if (!is_a_name(statistic->name))
        return "needs a name of 1 to 47 letters, digits or underscores";
    if (name_is_taken(setup, statistic->name)) return "has the name of another";
    if ((unsigned)statistic->type > HD_LEVEL) return "has no known type";
    double width = statistic->high - statistic->low;
    if (statistic->type == HD_HISTOGRAM && !(width > 0 && width < 1e300))
        return "is a histogram, and needs a finite `high` above its `low`";
    if (!(statistic->interval >= 0 && isfinite(statistic->interval)))
        return "has an interval that is negative, or not finite";
    if (statistic->bins > MOST_BINS || statistic->intervals > MOST_BINS)
        return "has more than 65,536 bins or intervals";
    return NULL;
}

static hd_statistic_layout lay_out(const hd_statistic *statistic, uint32_t first_word) {
    hd_statistic_layout layout = {.declared = true, .type = statistic->type};
    bool observes = hd_has_observations(statistic->type);
    if (statistic->type == HD_HISTOGRAM) {
        layout.bins = statistic->bins ? (uint32_t)statistic->bins : DEFAULT_BINS;
        layout.low = statistic->low;
        layout.high = statistic->high;
    }
    if (statistic->interval > 0) {
        layout.intervals =
            statistic->intervals ? (uint32_t)statistic->intervals : DEFAULT_INTERVALS;
        layout.interval = statistic->interval;
    }
    layout.total = first_word;
    layout.sum = layout.total + 1;
    layout.squares = layout.sum + (statistic->type == HD_COUNTER ? 0 : HD_ACCUMULATOR_WORDS);
    layout.histogram = layout.squares + (observes ? HD_ACCUMULATOR_WORDS : 0);
    layout.series = layout.bins ? hd_stat_at_low(&layout) + 1 : layout.histogram;
    layout.end = layout.series + layout.intervals * (observes ? HD_MEAN_WORDS : 1);
    return layout;
}

void hd_set_statistic(hd_setup *setup, uint32_t index, const hd_statistic *statistic) {
    hd_world *world = &setup->world;
    const char *flaw = find_flaw(setup, index, statistic);
    if (flaw) {
        hd_error_record(setup->error, HD_BAD_INPUT, "%s: statistic %u %s", setup->model->name,
                        index, flaw);
        return;
    }
    setup->statistics[index] = lay_out(statistic, world->sum_words);
    snprintf(setup->statistic_names[index], HD_STATISTIC_NAME_BYTES, "%s", statistic->name);
    world->statistics = setup->statistics;
    world->sum_words = setup->statistics[index].end;
    if (index >= world->statistic_count) world->statistic_count = index + 1;
}

void hd_set_warm_up(hd_setup *setup, double time) {
    if (!(time >= 0 && isfinite(time)))
        hd_error_record(setup->error, HD_BAD_INPUT, "%s: the warm-up %g is no time",
                        setup->model->name, time);
    setup->world.warm_up = time + 0.0; /* adding zero turns -0 into 0 */
}
