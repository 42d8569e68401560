/* The report of a sweep: a line for each combination of the options that are not on the x axis. */
#include "cli/report/chart.h"
#include "cli/sweep/plan.h"
#include "cli/sweep/table.h"

#include <stdlib.h>

enum { IDEAL = HD_MOST_SERIES - 1 };

typedef struct {
    FILE *page;
    hd_error *error;
    json_t *rows;
    const char *axes[HD_MOST_AXES], *across; /* the options that vary, and the one on the x axis */
    int axis_count;
    bool scaling, predicted;
    json_t *lines; /* from a line's name to its rows, from left to right */
    json_t *names; /* the values across, unless all are numbers */
} view;

/* Options stand before `point`; if someone has moved one, the settings still name it. */
static void find_axes(view *v) {
    json_t *settings = NULL, *unused;
    for (size_t i = 0; !settings && i < json_array_size(v->rows); i++)
        settings = json_loads(hd_row_text(json_array_get(v->rows, i), "settings"), 0, NULL);
    const char *name;
    bool in_front = true;
    json_object_foreach(json_array_get(v->rows, 0), name, unused) {
        in_front &= strcmp(name, "point") != 0;
        bool is_option =
            in_front || json_object_get(settings, name) || strncmp(name, "option_", 7) == 0;
        if (!*name || !is_option || hd_is_own_column(name) || v->axis_count == HD_MOST_AXES)
            continue;
        v->axes[v->axis_count++] = name;
        v->scaling |= strcmp(name, "devices") == 0;
    }
    json_decref(settings);
    v->across = v->scaling ? "devices" : v->axis_count ? v->axes[0] : "point";
}

static double x_of(const view *v, const json_t *row) {
    if (!v->names) return hd_row_number(row, v->scaling ? "device_count" : v->across);
    size_t i = 0;
    while (i < json_array_size(v->names) &&
           !json_equal(json_array_get(v->names, i), json_object_get(row, v->across)))
        i++;
    return (double)i;
}

static bool add_to_line(view *v, json_t *row) {
    json_t *name = json_string("");
    for (int i = 0; name && i < v->axis_count; i++) {
        if (strcmp(v->axes[i], v->across) == 0) continue;
        const char *start = json_string_value(name);
        json_t *longer = json_sprintf("%s%s%s %s", start, *start ? ", " : "", v->axes[i],
                                      hd_row_text(row, v->axes[i]));
        json_decref(name);
        name = longer;
    }
    const char *key = json_string_value(name);
    if (key && !json_object_get(v->lines, key)) json_object_set_new(v->lines, key, json_array());
    json_t *line = key ? json_object_get(v->lines, key) : NULL;
    json_decref(name);
    double x = x_of(v, row);
    if (v->names && x == (double)json_array_size(v->names) &&
        json_array_append_new(v->names, json_string(hd_row_text(row, v->across))) != 0)
        return false;
    size_t at = json_array_size(line);
    while (at && x_of(v, json_array_get(line, at - 1)) > x) at--;
    return json_array_insert(line, at, row) == 0;
}

static hd_status gather_lines(view *v) {
    size_t i;
    json_t *row;
    json_array_foreach(v->rows, i, row) {
        if (!hd_row_is_ok(row)) continue;
        if (*hd_row_text(row, "predicted_seconds")) v->predicted = true;
        if (isnan(x_of(v, row)) && !(v->names = json_array())) return hd_out_of_memory(v->error);
    }
    json_array_foreach(v->rows, i, row) {
        if (hd_row_is_ok(row) && !add_to_line(v, row)) return hd_out_of_memory(v->error);
    }
    return HD_OK;
}

static double margin_of(const json_t *row, const char *column) {
    char name[256];
    snprintf(name, sizeof name, "%s_ci95", column);
    return hd_row_number(row, name);
}

/* Values that span more than a factor of eight are easier to read on a logarithmic scale. */
static bool is_spread_out(const view *v) {
    double low = INFINITY, high = 0;
    for (size_t i = 0; !v->names && i < json_array_size(v->rows); i++) {
        low = fmin(low, x_of(v, json_array_get(v->rows, i)));
        high = fmax(high, x_of(v, json_array_get(v->rows, i)));
    }
    return low > 0 && high >= (v->scaling ? 2 : 8) * low;
}

static hd_chart plot(const view *v, const char *title, const char *column, hd_scale y,
                     double factor) {
    hd_chart chart = {title, .x = {v->across, is_spread_out(v) ? 2 : 0, v->scaling, v->names},
                      .y = y};
    const char *name;
    json_t *line, *row;
    int series = 0;
    json_object_foreach(v->lines, name, line) {
        if (series == IDEAL) break;
        chart.series[series].name = *name ? name : NULL;
        chart.series[series].stroke = v->names ? HD_DOTS : HD_MARKED_LINE;
        /* Over a name the series stand side by side, so that none hides another. */
        double middle = (fmin((double)json_object_size(v->lines), IDEAL) - 1) / 2;
        double shift = v->names ? 0.07 * (series - middle) : 0;
        size_t i;
        json_array_foreach(line, i, row) {
            hd_chart_add(&chart, (hd_point){series, x_of(v, row) + shift,
                                            factor * hd_row_number(row, column),
                                            factor * margin_of(row, column)});
        }
        series++;
    }
    return chart;
}

static void draw(const view *v, const char *title, const char *column, hd_scale y, double factor) {
    hd_chart chart = plot(v, title, column, y, factor);
    hd_chart_draw(v->page, &chart, v->error);
}

static void draw_scaling(const view *v, bool weak) {
    char titles[2][64];
    const char *mark = v->predicted ? " (predicted)" : "";
    snprintf(titles[0], sizeof titles[0], "%s scaling%s", weak ? "Weak" : "Strong", mark);
    snprintf(titles[1], sizeof titles[1], "Scaling efficiency%s", mark);
    hd_chart charts[] = {
        plot(v, titles[0], "speedup", (hd_scale){"speed-up in event rate", 2}, 1),
        plot(v, titles[1], "scaling_efficiency", (hd_scale){"percent of the ideal"}, 100)};
    json_t *line = json_object_iter_value(json_object_iter(v->lines));
    for (int which = 0; which < 2; which++) {
        charts[which].series[IDEAL].name = "ideal";
        charts[which].series[IDEAL].stroke = HD_GUIDE;
        for (size_t i = 0; i < json_array_size(line); i++) {
            json_t *row = json_array_get(line, i);
            double ideal = hd_row_number(row, "speedup") / hd_row_number(row, "scaling_efficiency");
            hd_chart_add(&charts[which], (hd_point){IDEAL, x_of(v, row), which ? 100 : ideal});
        }
        hd_chart_draw(v->page, &charts[which], v->error);
    }
}

static void draw_result(const view *v, const char *column) {
    const char *name = column + strlen("result_");
    hd_chart chart = plot(v, name, column, (hd_scale){name}, 1);
    size_t i;
    json_t *row;
    json_array_foreach(v->rows, i, row) {
        if (hd_row_is_ok(row) && isnan(hd_row_number(row, column)))
            chart.note =
                "Some points have no value, as when a percentile lies outside its histogram.";
    }
    hd_chart_draw(v->page, &chart, v->error);
}

static void draw_charts(const view *v, json_t *first) {
    if (v->scaling) draw_scaling(v, *hd_row_text(first, "weak"));
    hd_scale rate = {"events per second"};
    if (v->predicted) draw(v, "Event rate (predicted)", "predicted_event_rate", rate, 1);
    else draw(v, "Event rate", "event_rate", rate, 1);
    draw(v, "Efficiency", "efficiency", (hd_scale){"percent not rolled back", .high = 100}, 100);
    draw(v, "Against ROSS", "ross_ratio", (hd_scale){"times ROSS's event rate"}, 1);
    const char *column;
    json_t *unused;
    json_object_foreach(first, column, unused) {
        if (strncmp(column, "result_", 7) == 0 && !strstr(column, "_ci95")) draw_result(v, column);
    }
}

static void draw_cell(FILE *page, const json_t *row, const char *column, double factor) {
    hd_html(page, "<td>$", hd_brief(factor * hd_row_number(row, column)).text);
    double percent = 100 * margin_of(row, column) / hd_row_number(row, column);
    if (isfinite(percent)) fprintf(page, " <span class=\"aside\">± %.1f%%</span>", percent);
}

static void draw_table(const view *v, bool ross) {
    const struct {
        const char *title, *column;
        double factor;
        bool shown;
    } columns[] = {{"events", "committed", 1, true},
                   {"seconds", "seconds", 1, !v->predicted},
                   {"events/s", "event_rate", 1, !v->predicted},
                   {"predicted seconds", "predicted_seconds", 1, v->predicted},
                   {"predicted events/s", "predicted_event_rate", 1, v->predicted},
                   {"efficiency, %", "efficiency", 100, true},
                   {v->predicted ? "predicted speed-up" : "speed-up", "speedup", 1, v->scaling},
                   {"times ROSS", "ross_ratio", 1, ross}};
    size_t count = sizeof columns / sizeof *columns, index;
    fputs("<h2>Points</h2><div class=\"scroll\"><table><tr>", v->page);
    for (int i = 0; i < v->axis_count; i++) hd_html(v->page, "<th>$", v->axes[i]);
    for (size_t i = 0; i < count; i++)
        if (columns[i].shown) hd_html(v->page, "<th>$", columns[i].title);
    json_t *row;
    json_array_foreach(v->rows, index, row) {
        fputs("\n<tr>", v->page);
        for (int i = 0; i < v->axis_count; i++)
            hd_html(v->page, "<td>$", hd_row_text(row, v->axes[i]));
        if (!hd_row_is_ok(row))
            hd_html(v->page, "<td colspan=\"6\">failed: $", hd_row_text(row, "error"));
        for (size_t i = 0; hd_row_is_ok(row) && i < count; i++)
            if (columns[i].shown) draw_cell(v->page, row, columns[i].column, columns[i].factor);
    }
    fputs("</table></div>", v->page);
}

static void draw_all(const view *v) {
    FILE *page = v->page;
    json_t *first = json_array_get(json_object_iter_value(json_object_iter(v->lines)), 0);
    if (!first) first = json_array_get(v->rows, 0);
    hd_html(page, "<h1>A sweep of $</h1><p class=\"aside\">Heddle $ · $ · ",
            hd_row_text(first, "model"), hd_row_text(first, "version"),
            hd_row_text(first, "hardware"));
    if (hd_row_number(first, "repeats") > 1)
        hd_html(page, "means of $ runs; bars and ± are 95% confidence intervals</p>",
                hd_row_text(first, "repeats"));
    else fputs("one run for each point</p>", page);
    if (v->predicted)
        fputs("<p class=\"predicted\">Times, rates and speed-ups are <b>predicted</b> on virtual "
              "devices, not measured.</p>",
              page);
    if (json_object_size(v->lines) > IDEAL)
        fprintf(page, "<p>The charts have the first %d lines; the table has every point.</p>",
                IDEAL);
    fputs("<div class=\"charts\">", page);
    draw_charts(v, first);
    fputs("</div>", page);
    draw_table(v, json_object_get(first, "ross_ratio"));
    json_t *settings = json_loads(hd_row_text(first, "settings"), 0, NULL);
    if (json_is_object(settings)) hd_page_settings(page, "Settings of the first point", settings);
    else
        fputs("<p>The first point's settings are not shown: that cell is empty or was changed.</p>",
              page);
    json_decref(settings);
}

hd_status hd_draw_sweep(FILE *page, json_t *rows, hd_error *error) {
    view v = {page, error, rows, .lines = json_object()};
    find_axes(&v);
    if (gather_lines(&v) == HD_OK) draw_all(&v);
    json_decref(v.lines);
    json_decref(v.names);
    return error->status;
}
