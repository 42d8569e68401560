/* Reads a CSV file of task lengths in seconds: one column, or a header that names the column. */
#include "workload.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_COLUMNS = 256, MOST_TITLE_LINES = 16 };

typedef struct {
    hd_text text;
    hd_error *error;
    char separator;
    char *fields[MOST_COLUMNS];
    size_t field_count; /* of the current row, without empty ones at its end */
    size_t column, columns;
} reader;

#define REFUSE(in, ...) hd_text_error(&(in)->text, (in)->error, __VA_ARGS__)

/* The first of tab, semicolon and comma that stands outside quotes in a row. */
static char find_separator(const char *at) {
    char found = ',';
    for (bool quoted = false; *at && (quoted || *at != '\n'); at++) {
        quoted ^= *at == '"';
        if (!quoted && (*at == '\t' || (*at == ';' && found == ','))) found = *at;
    }
    return found;
}

static char *trimmed(char *start, char *end) {
    while (start < end && strchr(" \t\"", *start)) start++;
    while (end > start && strchr(" \t\"", end[-1])) end--;
    *end = '\0';
    return start;
}

/* Splits a row in place. hd_text_line would drop a leading tab, and end a row inside quotes. */
static hd_status split_row(reader *in) {
    hd_text *text = &in->text;
    char *at = text->data + text->next;
    text->line++;
    in->field_count = 0;
    for (size_t index = 0;; index++) {
        char *start = at;
        bool may_quote = start[strspn(start, " ")] == '"', quoted = false;
        for (; *at && (quoted || (*at != in->separator && *at != '\n')); at++) {
            quoted ^= may_quote && *at == '"';
            text->line += *at == '\n';
        }
        if (quoted) return REFUSE(in, "a quote is never closed");
        if (index == MOST_COLUMNS) return REFUSE(in, "more than %d columns", MOST_COLUMNS);
        bool last = *at != in->separator;
        in->fields[index] = trimmed(start, at++);
        if (*in->fields[index]) in->field_count = index + 1;
        text->next = (size_t)(at - text->data);
        if (last) return HD_OK;
    }
}

/* Skips empty rows. At the end of the file, the row has no fields. */
static hd_status next_row(reader *in) {
    for (in->field_count = 0; !in->field_count && in->text.next < in->text.size;)
        HD_TRY(split_row(in));
    return HD_OK;
}

/* Whether the text starts with a field that is this word. */
static bool is_field(const char *text, const char *word) {
    size_t length = strlen(word);
    return strncasecmp(text, word, length) == 0 &&
           strchr(",;\t\n", text[length + strspn(text + length, " \"")]);
}

static bool names_lengths(const char *title, const char *column) {
    if (column) return is_field(title, column);
    return is_field(title, "length") || is_field(title, "runtime") || is_field(title, "duration") ||
           is_field(title, "seconds");
}

/* Skips comments, and any other lines above a header that names the column. */
static void skip_preamble(hd_text *text, const char *column) {
    while (text->next < text->size && strchr("#\n", text->data[text->next])) hd_text_line(text);
    if (text->next > text->size) text->next = text->size; /* the last line had no end */
    const char *at = text->data + text->next;
    for (int lines = 0; *at && lines < MOST_TITLE_LINES; lines += *at == '\n', at += *at != '\0') {
        at += strspn(at, " \"");
        if (names_lengths(at, column)) {
            while (lines--) hd_text_line(text);
            return;
        }
        at += strcspn(at, ",;\t\n");
    }
}

/* Finds the column, and moves to the first row of data. */
static hd_status read_header(reader *in, const char *column) {
    HD_TRY(next_row(in));
    in->columns = in->field_count;
    size_t matches = 0;
    for (size_t i = 0; i < in->field_count; i++) {
        if (!names_lengths(in->fields[i], column)) continue;
        in->column = i;
        matches++;
    }
    if (matches == 1) return next_row(in);
    if (column)
        return REFUSE(in, "--column %.60s must name exactly one column of this row", column);
    if (in->field_count > 1)
        return REFUSE(in, "there are several columns; title the one with the lengths 'length', "
                          "or name it with --column (decimals are written like 12.5)");
    /* A lone field is a title unless it is meant as a number. */
    const char *first = in->field_count ? in->fields[0] : "0";
    bool title = !strchr("0123456789+-.", *first) && strcasecmp(first, "nan") != 0 &&
                 strcasecmp(first, "inf") != 0;
    return title ? next_row(in) : HD_OK;
}

static hd_status read_length(reader *in, double *length) {
    if (in->field_count > in->columns)
        return REFUSE(in,
                      "this row has %zu columns and the first has %zu (decimals are written "
                      "like 12.5)",
                      in->field_count, in->columns);
    if (is_field(in->fields[0], "total") || is_field(in->fields[0], "sum"))
        return REFUSE(in, "this row looks like a total, not a task; remove or rename it");
    if (in->column >= in->field_count) return REFUSE(in, "the length is missing");
    char *field = in->fields[in->column], *comma = strchr(field, ',');
    if (comma && in->separator == ';') *comma = '.';
    if (hd_parse_real(field, length) && *length >= 0 && *length <= TASKS_LONGEST) return HD_OK;
    return REFUSE(in, "the length is '%.40s'; it must be seconds from 0 to %g, written like 12.5",
                  field, TASKS_LONGEST);
}

static hd_status read_rows(reader *in, const char *column, tasks_workload *workload) {
    size_t lines = 1;
    for (size_t i = 0; i < in->text.size; i++) lines += in->text.data[i] == '\n';
    workload->lengths = malloc(lines * sizeof *workload->lengths);
    if (!workload->lengths) return hd_out_of_memory(in->error);
    skip_preamble(&in->text, column);
    in->separator = find_separator(in->text.data + in->text.next);
    HD_TRY(read_header(in, column));
    while (in->field_count) {
        HD_TRY(read_length(in, &workload->lengths[workload->count++]));
        HD_TRY(next_row(in));
    }
    if (workload->count) return HD_OK;
    return hd_error_set(in->error, HD_BAD_INPUT, "%s: there are no task lengths", in->text.name);
}

hd_status tasks_read_lengths(const char *path, const char *column, tasks_workload *workload,
                             hd_error *error) {
    reader in = {.error = error};
    HD_TRY(hd_text_open(&in.text, path, TASKS_MOST_CSV_BYTES, error));
    hd_status status = read_rows(&in, column, workload);
    hd_text_close(&in.text);
    return status;
}
