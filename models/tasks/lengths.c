/* Reads a CSV file of task lengths in seconds: one column, or a header that names the column. */
#include "workload.h"

#include <heddle/sheet.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define REFUSE(sheet, ...) hd_text_error((sheet)->text, (sheet)->error, __VA_ARGS__)

/* Unlike the sheet's names, --column tells "time (s)" from "time (min)". */
static hd_status choose_column(const hd_sheet *sheet, const char *names, int *column) {
    int matches = 0;
    for (uint32_t i = 0; i < sheet->count; i++) {
        if (strcasecmp(sheet->fields[i], names) != 0) continue;
        *column = (int)i;
        matches++;
    }
    return matches == 1 ? HD_OK : hd_sheet_column(sheet, names, column);
}

static hd_status check_unit(const hd_sheet *sheet, const char *title) {
    const char *unit = strpbrk(title, "([");
    if (!unit) return HD_OK;
    size_t length = strcspn(++unit, ".)]");
    if (strncasecmp(unit, "seconds", length) == 0) return HD_OK;
    return REFUSE(sheet,
                  "the column '%.60s' is not in seconds; convert it, or name it with --column to "
                  "take it as it is",
                  title);
}

/* Without a known header there must be one column, whose first row may be a title. */
static hd_status start_lone_column(hd_sheet *sheet) {
    HD_TRY(hd_sheet_next(sheet));
    const char *first = hd_sheet_field(sheet, 0);
    bool title = !strchr("0123456789+-.#", *first) && strcasecmp(first, "nan") != 0 &&
                 strcasecmp(first, "inf") != 0;
    if (title && (sheet->count == 1 || sheet->separator == ' ')) {
        HD_TRY(check_unit(sheet, sheet->fields[sheet->count - 1]));
        HD_TRY(hd_sheet_next(sheet));
    }
    sheet->width = 1;
    if (sheet->count <= 1) return HD_OK;
    return REFUSE(sheet, "there are several columns; title the one with the lengths 'length', "
                         "or name it with --column (decimals are written like 12.5)");
}

/* Moves to the first row of data. */
static hd_status find_column(hd_sheet *sheet, const char *given, int *column) {
    const char *names = given ? given : "length|runtime|duration|seconds";
    HD_TRY(hd_sheet_find_header(sheet, names));
    if (!sheet->width && given)
        return hd_error_set(sheet->error, HD_BAD_INPUT,
                            "%s: --column %.60s must name a column of the header",
                            sheet->text->name, given);
    if (!sheet->width) return start_lone_column(sheet);
    HD_TRY(choose_column(sheet, names, column));
    /* Between blanks, the unit is a field of its own. */
    bool by_blanks = sheet->separator == ' ';
    if (!given) HD_TRY(check_unit(sheet, hd_sheet_field(sheet, *column)));
    if (!given && by_blanks) HD_TRY(check_unit(sheet, hd_sheet_field(sheet, *column + 1)));
    HD_TRY(hd_sheet_next(sheet));
    if (by_blanks && sheet->count == 1) { /* the header was one title of several words */
        *column = 0;
        sheet->width = 1;
    }
    return HD_OK;
}

static hd_status read_length(hd_sheet *sheet, int column, double *length) {
    const char *label = sheet->fields[0];
    if (!strcasecmp(label, "total") || !strcasecmp(label, "sum"))
        return REFUSE(sheet, "this row looks like a total, not a task; remove or rename it");
    HD_TRY(hd_sheet_real(sheet, column, "length", 0, length));
    if (*length <= TASKS_LONGEST) return HD_OK;
    return REFUSE(sheet, "the length is %.40s; it must be at most %g seconds",
                  hd_sheet_field(sheet, column), TASKS_LONGEST);
}

static hd_status read_rows(hd_sheet *sheet, const char *title, tasks_workload *workload) {
    const hd_text *text = sheet->text;
    size_t lines = 1;
    for (size_t i = 0; i < text->size; i++) lines += text->data[i] == '\n';
    workload->lengths = malloc(lines * sizeof *workload->lengths);
    if (!workload->lengths) return hd_out_of_memory(sheet->error);
    int column = 0;
    HD_TRY(find_column(sheet, title, &column));
    while (sheet->count) {
        HD_TRY(read_length(sheet, column, &workload->lengths[workload->count++]));
        HD_TRY(hd_sheet_next(sheet));
    }
    if (workload->count) return HD_OK;
    return hd_error_set(sheet->error, HD_BAD_INPUT, "%s: there are no task lengths", text->name);
}

hd_status tasks_read_lengths(const char *path, const char *column, tasks_workload *workload,
                             hd_error *error) {
    hd_text text;
    hd_sheet sheet;
    HD_TRY(hd_text_open(&text, path, TASKS_MOST_CSV_BYTES, error));
    hd_sheet_start(&sheet, &text, error);
    hd_status status = read_rows(&sheet, column, workload);
    hd_text_close(&text);
    return status;
}
