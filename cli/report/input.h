/* Tells the kinds of result apart. */
#ifndef HEDDLE_CLI_REPORT_INPUT_H
#define HEDDLE_CLI_REPORT_INPUT_H

#include "cli/report/page.h"

/* Adds a section to the page for the result in a file. */
hd_status hd_draw_file(FILE *page, const char *path, hd_error *error);

#endif
