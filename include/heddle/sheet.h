/* Rows of a CSV file, as spreadsheets and people write them: with any common separator, quotes,
 * titles above the header, blank rows, `#` comments and decimal commas. */
#ifndef HEDDLE_SHEET_H
#define HEDDLE_SHEET_H

#include <heddle/text.h>

HD_BEGIN_C

enum { HD_MOST_COLUMNS = 512 };
#define HD_SHEET_LARGEST 1e60

typedef struct {
    hd_text *text; /* its `line` is where the current row starts */
    hd_error *error;
    char separator;    /* ' ' stands for any run of blanks */
    char decimal_mark; /* 0 until a number has shown it */
    uint64_t next_line;
    uint32_t count, width; /* fields of this row up to its last full one, and of the header */
    char *fields[HD_MOST_COLUMNS];
} hd_sheet;

/* Takes the separator from the first row. */
void hd_sheet_start(hd_sheet *table, hd_text *text, hd_error *error);

/* Looks for a row near the top with one of `names` ("a|b"), and makes it the current row. If there
 * is none, `width` stays 0 and the table is at its start. */
hd_status hd_sheet_find_header(hd_sheet *table, const char *names);

/* While the header is current: the column with the earliest of `names` that it has, or -1. */
hd_status hd_sheet_column(const hd_sheet *table, const char *names, int *column);

/* `count` is 0 after the last row. */
hd_status hd_sheet_next(hd_sheet *table);

/* Empty for a column that the row lacks, or -1. */
const char *hd_sheet_field(const hd_sheet *table, int column);

/* `what` names the field in messages. A real may be at most HD_SHEET_LARGEST. */
hd_status hd_sheet_real(hd_sheet *table, int column, const char *what, double low, double *value);
hd_status hd_sheet_count(hd_sheet *table, int column, const char *what, uint64_t most,
                         uint64_t *value);

HD_END_C
#endif
