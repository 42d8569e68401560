/* A sweep's CSV file. Each row is a JSON object of strings, keyed by column. */
#ifndef HEDDLE_CLI_SWEEP_TABLE_H
#define HEDDLE_CLI_SWEEP_TABLE_H

#include "base/json.h"
#include <heddle/text.h>

#include <stdio.h>

#define HD_SWEEP_VERSION "1"
enum { HD_LARGEST_RESULT = 256 << 20 };

/* Appends the rows to `rows`, but for a last one that is cut off, if the file may be `unended`. */
hd_status hd_table_parse(hd_text *text, bool unended, json_t *rows, hd_error *error);

/* False for the column of an option that varies, and for one that someone has added. */
bool hd_is_own_column(const char *column);

/* Empty, and NAN, for a cell that the row lacks. */
const char *hd_row_text(const json_t *row, const char *column);
double hd_row_number(const json_t *row, const char *column);

bool hd_row_is_ok(const json_t *row);

/* A file that is being added to. It is locked while it is open. */
typedef struct {
    char *path;
    FILE *file;
    json_t *rows;
    json_t *columns; /* the keys are the header that we wrote; NULL before the first new row */
    hd_error *error;
} hd_table;

/* Reads the rows that there are, and changes none. Close the table even after a failure. */
hd_status hd_table_open(hd_table *table, const char *path, hd_error *error);
void hd_table_close(hd_table *table);

/* The row is on the disk when this returns. */
hd_status hd_table_add(hd_table *table, json_t *row);

#endif
