#include "host/api/statistics_json.h"

#include "host/output/sums.h"

#include <stdio.h>

/* One statistic, on its way into JSON. */
typedef struct {
    const hd_statistic_layout *layout;
    const char *name;
    const uint64_t *sums;
    double warm_up, end;
    json_t *results;
    bool failed; /* memory ran out */
} reading;

static void put_result(reading *self, const char *suffix, json_t *value) {
    char key[HD_STATISTIC_NAME_BYTES + 16];
    snprintf(key, sizeof key, "%s%s", self->name, suffix);
    self->failed |= json_object_set_new(self->results, key, value) != 0;
}

static void add_product(uint64_t *accumulator, double a, double b) {
    hd_wide product = hd_exact_product(a, b);
    if (isfinite(product.high)) hd_accumulate(accumulator, product.high);
    if (isfinite(product.low)) hd_accumulate(accumulator, product.low);
}

/* Of a sample. The sum of squares less the square of the sum over the count would cancel badly in
 * doubles, so it is taken in the accumulator. */
static double deviation(const reading *self, double count) {
    uint64_t rest[HD_ACCUMULATOR_WORDS], spread[HD_ACCUMULATOR_WORDS];
    memcpy(rest, self->sums + self->layout->sum, sizeof rest);
    memcpy(spread, self->sums + self->layout->squares, sizeof spread);
    hd_wide sum = {hd_accumulator_value(rest), 0};
    hd_accumulate(rest, -sum.high);
    sum.low = hd_accumulator_value(rest);
    hd_wide mean = hd_wide_divide(sum, hd_wide_of(count, 0));
    add_product(spread, -mean.high, sum.high);
    add_product(spread, -mean.high, sum.low);
    add_product(spread, -mean.low, sum.high);
    return sqrt(fmax(hd_accumulator_value(spread), 0) / (count - 1));
}

/* Observations are taken to be spread evenly within a bin, but for those at the very start of the
 * first. NAN outside the histogram's range. */
static double percentile(const reading *self, double share) {
    const hd_statistic_layout *layout = self->layout;
    const uint64_t *bins = self->sums + layout->histogram + 1;
    double rank = share * (double)self->sums[layout->total] - (double)bins[-1];
    double at_low = (double)self->sums[hd_stat_at_low(layout)];
    if (rank <= at_low) return rank > 0 ? layout->low : NAN;
    rank -= at_low;
    for (uint32_t i = 0; i < layout->bins; i++) {
        double count = (double)bins[i] - (i == 0 ? at_low : 0);
        if (rank <= count)
            return layout->low + (i + rank / count) * (layout->high - layout->low) / layout->bins;
        rank -= count;
    }
    return NAN;
}

static void put_observations(reading *self) {
    uint64_t count = self->sums[self->layout->total];
    double sum = hd_accumulator_value(self->sums + self->layout->sum);
    put_result(self, "_count", hd_json_count(count));
    put_result(self, "_mean", hd_json_real(sum / (double)count));
    put_result(self, "_deviation", hd_json_real(count > 1 ? deviation(self, (double)count) : NAN));
    if (!self->layout->bins) return;
    put_result(self, "_p50", hd_json_real(percentile(self, 0.5)));
    put_result(self, "_p90", hd_json_real(percentile(self, 0.9)));
    put_result(self, "_p95", hd_json_real(percentile(self, 0.95)));
    put_result(self, "_p99", hd_json_real(percentile(self, 0.99)));
}

static void put_level(reading *self) {
    int64_t height = (int64_t)self->sums[self->layout->total];
    uint64_t negated_area[HD_ACCUMULATOR_WORDS];
    memcpy(negated_area, self->sums + self->layout->sum, sizeof negated_area);
    add_product(negated_area, -(double)height, self->end);
    double area = 0 - hd_accumulator_value(negated_area), span = self->end - self->warm_up;
    put_result(self, "_mean", hd_json_real(span > 0 ? area / span : NAN));
    put_result(self, "_final", json_integer(height));
}

static json_t *histogram_json(reading *self) {
    const hd_statistic_layout *layout = self->layout;
    if (!layout->bins) return json_null();
    const uint64_t *bins = self->sums + layout->histogram;
    json_t *counts = json_array();
    for (uint32_t i = 1; i <= layout->bins; i++)
        self->failed |= json_array_append_new(counts, hd_json_count(bins[i])) != 0;
    return json_pack("{sfsfsososo}", "low", layout->low, "high", layout->high, "below",
                     hd_json_count(bins[0]), "above", hd_json_count(bins[layout->bins + 1]),
                     "counts", counts);
}

/* `*height` is a level's before the interval, and then after it. */
static json_t *interval_json(const reading *self, uint32_t index, uint64_t *height) {
    const uint64_t *series = self->sums + self->layout->series;
    if (self->layout->type == HD_COUNTER) return hd_json_count(series[index]);
    if (self->layout->type == HD_LEVEL) return json_integer((int64_t)(*height += series[index]));
    const uint64_t *mean = series + (size_t)index * HD_MEAN_WORDS;
    return hd_json_real(hd_accumulator_value(mean + 1) / (double)mean[0]);
}

static json_t *series_json(reading *self) {
    const hd_statistic_layout *layout = self->layout;
    if (!layout->intervals) return json_null();
    double begun = ceil(self->end / layout->interval);
    json_t *values = json_array();
    uint64_t height = 0;
    for (uint32_t i = 0; i < layout->intervals && i < begun; i++)
        self->failed |= json_array_append_new(values, interval_json(self, i, &height)) != 0;
    return json_pack("{sfsbso}", "interval", layout->interval, "cut_short",
                     begun > layout->intervals, "values", values);
}

static json_t *statistic_json(reading *self) {
    static const char *const types[] = {"counter", "mean", "histogram", "level"};
    const hd_statistic_layout *layout = self->layout;
    if (layout->type == HD_COUNTER) put_result(self, "", hd_json_count(self->sums[layout->total]));
    else if (layout->type == HD_LEVEL) put_level(self);
    else put_observations(self);
    return json_pack("{sssfsoso}", "type", types[layout->type], "warm_up", self->warm_up,
                     "histogram", histogram_json(self), "series", series_json(self));
}

json_t *hd_statistics_json(const hd_setup *setup, const uint64_t *sums, double end,
                           json_t *results) {
    json_t *all = json_object();
    reading self = {.sums = sums, .warm_up = setup->world.warm_up, .end = end, .results = results};
    for (uint32_t i = 0; i < setup->world.statistic_count; i++) {
        self.layout = &setup->statistics[i];
        self.name = setup->statistic_names[i];
        if (!self.layout->declared) continue;
        json_t *one = statistic_json(&self);
        self.failed |= json_object_set_new(all, self.name, one) != 0;
    }
    if (!self.failed) return all;
    json_decref(all);
    return NULL;
}
