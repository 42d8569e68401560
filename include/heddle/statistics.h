/* Statistics over all LPs. They are summed without rounding, so they do not depend on where the LPs
 * run, and they take no room in an LP. Each appears in the run's results and in its report. */
#ifndef HEDDLE_STATISTICS_H
#define HEDDLE_STATISTICS_H

#include <heddle/detail/exact.h>
#include <heddle/handler.h>
#include <heddle/setup.h>

/* A statistic called NAME adds the keys beside its type to `results`. */
typedef enum {
    HD_COUNTER,   /* NAME */
    HD_MEAN,      /* NAME_count, NAME_mean, NAME_deviation */
    HD_HISTOGRAM, /* those, and NAME_p50, NAME_p90, NAME_p95, NAME_p99 */
    HD_LEVEL      /* NAME_mean, weighted by time, and NAME_final */
} hd_statistic_type;

typedef struct {
    const char *name; /* letters, digits and underscores */
    hd_statistic_type type;
    double low, high; /* of a histogram; what lies outside is counted, but not by its size */
    uint64_t bins;    /* of a histogram; 0 means 256 */
    /* If `interval` is positive, the statistic also has a time series from time 0 on. It has the
     * count or the mean within each interval, or the level at its end. */
    double interval;
    uint64_t intervals; /* the most that the series has; 0 means 1,000 */
} hd_statistic;

HD_BEGIN_C

/* Declares the statistic that handlers know by `index`, which is below HD_MAX_STATISTICS. */
void hd_set_statistic(hd_setup *setup, uint32_t index, const hd_statistic *statistic);

/* What happens before `time` counts only in the time series, and towards the height of a level. */
void hd_set_warm_up(hd_setup *setup, double time);

HD_END_C

/* A rollback runs the handler again, and this sign then takes back what it added. */
HD_DEVICE_INLINE int hd_stat_sign(const hd_lp *lp) { return lp->anti ? -1 : 1; }

/* Faults unless the statistic was declared with one of the two types. NULL after any fault, since
 * the input may then come from scrap. */
HD_DEVICE_INLINE const hd_statistic_layout *hd_stat_find(hd_lp *lp, uint32_t index, uint32_t type,
                                                         uint32_t other_type, uint64_t input) {
    const hd_statistic_layout *layout =
        index < lp->world->statistic_count ? &lp->world->statistics[index] : NULL;
    lp->effects = hd_mix(hd_mix(lp->effects, index), input);
    bool fits = layout && layout->declared && (layout->type == type || layout->type == other_type);
    if (HD_UNLIKELY(!fits)) hd_lp_fault(lp, HD_FAULT_STATISTIC, index, type);
    return HD_UNLIKELY(lp->fault.code) ? NULL : layout;
}

/* The words that this LP adds to. */
HD_DEVICE_INLINE uint64_t *hd_stat_words(const hd_lp *lp) {
    const hd_world *world = lp->world;
    return world->sums + (size_t)(lp->self & world->sum_copy_mask) * world->sum_words;
}

/* Where the present interval's `words` start among those; 0 if the time series has none. */
HD_DEVICE_INLINE size_t hd_stat_interval(const hd_lp *lp, const hd_statistic_layout *layout,
                                         uint32_t words) {
    if (!layout->intervals) return 0;
    double position = lp->now / layout->interval;
    return position < layout->intervals ? layout->series + (size_t)position * words : 0;
}

/* Adds `amount` to an HD_COUNTER. */
HD_HANDLER void hd_stat_count(hd_lp *lp, uint32_t index, uint64_t amount) {
    const hd_statistic_layout *layout = hd_stat_find(lp, index, HD_COUNTER, HD_COUNTER, amount);
    if (!layout) return;
    amount *= (uint64_t)hd_stat_sign(lp);
    uint64_t *words = hd_stat_words(lp);
    size_t interval = hd_stat_interval(lp, layout, 1);
    if (interval) hd_fetch_add(words + interval, amount);
    if (lp->now >= lp->world->warm_up) hd_fetch_add(words + layout->total, amount);
}

/* Bin 0 is for values below the range, and the last for those from its end on. */
HD_INLINE uint32_t hd_stat_bin(const hd_statistic_layout *layout, double value) {
    if (value < layout->low) return 0;
    if (value >= layout->high) return layout->bins + 1;
    double position = (value - layout->low) * layout->bins / (layout->high - layout->low);
    return position < layout->bins ? 1 + (uint32_t)position : layout->bins;
}

/* Observations that equal `low` are also counted here, since waits are often exactly 0. */
HD_INLINE uint32_t hd_stat_at_low(const hd_statistic_layout *layout) {
    return layout->histogram + layout->bins + 2;
}

/* Adds an observation to an HD_MEAN or an HD_HISTOGRAM. Its size must be below 1e150. */
HD_HANDLER void hd_stat_observe(hd_lp *lp, uint32_t index, double value) {
    const hd_statistic_layout *layout =
        hd_stat_find(lp, index, HD_MEAN, HD_HISTOGRAM, hd_bits_of(value));
    if (!layout) return;
    if (HD_UNLIKELY(!(fabs(value) < 1e150))) {
        hd_lp_fault(lp, HD_FAULT_OBSERVATION, index, value);
        return;
    }
    int sign = hd_stat_sign(lp);
    uint64_t *words = hd_stat_words(lp);
    size_t interval = hd_stat_interval(lp, layout, HD_MEAN_WORDS);
    if (interval) {
        hd_fetch_add(words + interval, (uint64_t)sign);
        hd_accumulate(words + interval + 1, sign * value);
    }
    if (lp->now < lp->world->warm_up) return;
    hd_wide square = hd_exact_product(value, value);
    hd_fetch_add(words + layout->total, (uint64_t)sign);
    hd_accumulate(words + layout->sum, sign * value);
    hd_accumulate(words + layout->squares, sign * square.high);
    hd_accumulate(words + layout->squares, sign * square.low);
    if (!layout->bins) return;
    hd_fetch_add(words + layout->histogram + hd_stat_bin(layout, value), (uint64_t)sign);
    if (value == layout->low) hd_fetch_add(words + hd_stat_at_low(layout), (uint64_t)sign);
}

/* Raises or lowers an HD_LEVEL, such as the number of customers who wait. A level starts at 0, and
 * is the sum of the changes that all LPs have made. */
HD_HANDLER void hd_stat_change(hd_lp *lp, uint32_t index, int64_t change) {
    const hd_statistic_layout *layout =
        hd_stat_find(lp, index, HD_LEVEL, HD_LEVEL, (uint64_t)change);
    if (!layout || !change) return;
    uint64_t amount = (uint64_t)change * (uint64_t)hd_stat_sign(lp);
    uint64_t *words = hd_stat_words(lp);
    size_t interval = hd_stat_interval(lp, layout, 1);
    if (interval) hd_fetch_add(words + interval, amount);
    hd_fetch_add(words + layout->total, amount);
    /* The area under the level is the end time times its last height, less the sum of these. */
    double since = fmax(lp->now, lp->world->warm_up);
    hd_accumulate(words + layout->sum, hd_stat_sign(lp) * (double)change * since);
}

#endif
