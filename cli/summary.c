#include "cli/summary.h"

#include "base/system.h"

#include <math.h>
#include <stdio.h>

hd_number_text hd_format_count(double count) {
    char digits[32];
    hd_number_text number = {""};
    int length = snprintf(digits, sizeof digits, "%.0f", fmin(count, 1e24));
    for (int i = 0, at = 0; i < length; i++) {
        if (i && (length - i) % 3 == 0 && digits[i - 1] != '-') number.text[at++] = ',';
        number.text[at++] = digits[i];
    }
    return number;
}

hd_number_text hd_format_rate(double rate) {
    static const char *const units[] = {"", " k", " M", " G", " T"};
    int unit = 0;
    for (; rate >= 999.5 && unit < 4; unit++) rate /= 1000;
    hd_number_text number;
    snprintf(number.text, sizeof number.text, "%.3g%s", rate, units[unit]);
    return number;
}

void hd_show_progress(void *user, const hd_progress *progress) {
    *(bool *)user = true;
    fprintf(stderr, "\r\033[Ktime %.6g", fmin(progress->gvt, progress->end));
    if (isfinite(progress->end) && progress->end > 0)
        fprintf(stderr, " of %.6g (%.0f%%)", progress->end,
                100 * fmin(progress->gvt / progress->end, 1));
    fprintf(stderr, ", %s events in %.1f s", hd_format_rate((double)progress->events).text,
            progress->seconds);
}

void hd_clear_progress(bool shown) {
    if (shown) fputs("\r\033[K", stderr);
}

static double number(json_t *result, const char *path) {
    return json_number_value(hd_json_find(result, path));
}

static const char *text(json_t *result, const char *path) {
    const char *string = json_string_value(hd_json_find(result, path));
    return string ? string : "";
}

static const char *unit_of(const char *backend) {
    return strcmp(backend, "cuda") == 0 ? "GPU" : "CPU thread";
}

static void print_heading(json_t *result) {
    size_t devices = json_array_size(json_object_get(result, "devices"));
    const char *backend = text(result, "config.backend"), *machine = text(result, "config.virtual");
    const char *unit = *machine ? "virtual device" : unit_of(backend);
    printf("%s on %zu %s%s (%s back end, %s", text(result, "model"), devices, unit,
           devices == 1 ? "" : "s", backend, *machine ? machine : text(result, "hardware.device"));
    if (number(result, "hardware.ranks") > 1)
        printf(", %.0f MPI ranks", number(result, "hardware.ranks"));
    printf(")\n");
    if (json_is_true(json_object_get(result, "partial")))
        printf("  PARTIAL: interrupted at time %.10g\n", number(result, "reached"));
    if (json_is_object(json_object_get(result, "stopped")))
        printf("  %-20s at time %.10g, as LP %.0f asked\n", "stopped",
               number(result, "stopped.end"), number(result, "stopped.lp"));
}

static void print_leg(json_t *leg) {
    double devices = number(leg, "devices"), seconds = number(leg, "seconds");
    printf("    from time %-10.5g %.0f %s%s, %.3g s, %s events/s\n", number(leg, "from"), devices,
           unit_of(text(leg, "backend")), devices == 1 ? "" : "s", seconds,
           hd_format_rate(seconds > 0 ? number(leg, "committed") / seconds : 0).text);
}

static void print_choice(json_t *result) {
    enum { MOST_LEGS_SHOWN = 6 };
    json_t *legs = hd_json_find(result, "choice.legs");
    size_t count = json_array_size(legs);
    printf("  %-20s %s\n", "chosen because", text(result, "choice.reason"));
    for (size_t i = 0; count > 1 && i < count && i < MOST_LEGS_SHOWN; i++)
        print_leg(json_array_get(legs, i));
    if (count > MOST_LEGS_SHOWN) printf("    ... --json lists all %zu legs\n", count);
}

static void print_spread(json_t *result) {
    static const char *const rows[] = {"committed",  "rolled_back",    "remote",
                                       "anti",       "held",           "blocked_seconds",
                                       "gvt_rounds", "gvt_reductions", "peak_memory"};
    printf("  %-20s %14s %14s %14s\n", "per device", "min", "mean", "max");
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        json_t *row = json_object_get(json_object_get(result, "spread"), rows[i]);
        double values[] = {number(row, "min"), number(row, "mean"), number(row, "max")};
        printf("    %-18s", rows[i]);
        for (size_t j = 0; j < 3; j++) {
            if (strstr(rows[i], "seconds")) printf(" %14.3g", values[j]);
            else if (strstr(rows[i], "memory")) printf(" %14s", hd_format_size(values[j]).text);
            else printf(" %14s", hd_format_count(values[j]).text);
        }
        putchar('\n');
    }
}

static void print_balancing(json_t *result) {
    json_t *rounds = hd_json_find(result, "lb.rounds");
    size_t count = json_array_size(rounds), shown = 0;
    const char *strategy = json_string_value(hd_json_find(result, "config.lb"));
    if (!count && (!strategy || strcmp(strategy, "off") == 0)) return;
    printf("  %-20s %zu rounds, %s blocks moved\n", "balancing", count,
           hd_format_count(number(result, "lb.migrations")).text);
    for (size_t i = 0; i < count; i++) {
        json_t *round = json_array_get(rounds, i);
        if (number(round, "blocks") == 0 || shown++ > 8) continue;
        if (shown > 8) printf("    ... --json lists every round\n");
        else
            printf("    at time %-10.5g imbalance %.3f -> %.3f, %.0f blocks, %s, %.3g s\n",
                   number(round, "time"), number(round, "imbalance_before"),
                   number(round, "imbalance_after"), number(round, "blocks"),
                   hd_format_size(number(round, "bytes")).text, number(round, "seconds"));
    }
}

static void print_results(json_t *results) {
    const char *key;
    json_t *value;
    json_object_foreach(results, key, value) {
        printf("  %-20s ", key);
        if (json_is_integer(value)) printf("%s\n", hd_format_count(json_number_value(value)).text);
        else if (json_is_real(value)) printf("%.10g\n", json_real_value(value));
        else if (json_is_string(value)) printf("%s\n", json_string_value(value));
        else if (json_is_array(value)) printf("%zu values (see --json)\n", json_array_size(value));
        else printf("none\n");
    }
}

/* Says why a statistic's results are "none". */
static void explain_statistics(json_t *result) {
    const char *name;
    json_t *statistic;
    double warm_up = 0;
    json_object_foreach(json_object_get(result, "statistics"), name, statistic) {
        char key[128];
        snprintf(key, sizeof key, "results.%s_p99", name);
        if (json_is_null(hd_json_find(result, key)) && number(statistic, "histogram.above") > 0)
            printf("  %-20s %s observations of %s lie above its histogram's high of %g\n", "note",
                   hd_format_count(number(statistic, "histogram.above")).text, name,
                   number(statistic, "histogram.high"));
        warm_up = number(statistic, "warm_up");
    }
    if (warm_up > 0 && !(number(result, "last_event_time") >= warm_up))
        printf("  %-20s the run ended within the warm-up, which lasts until time %g\n", "note",
               warm_up);
}

static void print_profile(json_t *profile) {
    if (!json_is_object(profile)) return;
    printf("  %-20s %s\n", "ties", hd_format_count(number(profile, "ties")).text);
    printf("  %-20s %14s %14s\n", "per event type", "committed", "rolled back");
    json_t *types = json_object_get(profile, "types");
    for (size_t i = 0; i < json_array_size(types); i++) {
        json_t *row = json_array_get(types, i);
        printf("    %-18.0f %14s %14s\n", number(row, "type"),
               hd_format_count(number(row, "committed")).text,
               hd_format_count(number(row, "rolled_back")).text);
    }
}

void hd_print_summary(json_t *result) {
    print_heading(result);
    print_choice(result);
    printf("  %-20s %s events, %.1f%% of those executed\n", "committed",
           hd_format_count(number(result, "committed")).text, 100 * number(result, "efficiency"));
    printf("  %-20s %.3g s, %s events/s\n", "measured", number(result, "seconds"),
           hd_format_rate(number(result, "event_rate")).text);
    if (json_object_get(result, "predicted_seconds"))
        printf("  %-20s %.3g s, %s events/s\n", "predicted", number(result, "predicted_seconds"),
               hd_format_rate(number(result, "predicted_event_rate")).text);
    printf("  %-20s %s\n", "digest", text(result, "digest"));
    printf("  %-20s %s\n", "state digest", text(result, "state_digest"));
    if (number(result, "committed") > 0)
        printf("  %-20s at time %.10g\n", "last event", number(result, "last_event_time"));
    print_results(json_object_get(result, "results"));
    explain_statistics(result);
    print_profile(json_object_get(result, "profile"));
    print_balancing(result);
    if (json_array_size(json_object_get(result, "devices")) > 1) print_spread(result);
}
