/* Brief runs of the built-in models, with the input files that they need. */
#ifndef HEDDLE_CLI_SELFTEST_CASES_H
#define HEDDLE_CLI_SELFTEST_CASES_H

#include <heddle/heddle.h>

/* Sets options written as "name=value name=value". */
hd_status hd_set_listed(hd_sim *sim, const char *options, hd_error *error);

enum { HD_CASE_FILES = 2 };

/* The files are in memory, so that nothing is left behind if a GPU takes the process down. */
typedef struct {
    char options[256]; /* for hd_set_listed; empty for a model that is not built in */
    int files[HD_CASE_FILES];
    int file_count;
} hd_case;

/* Call hd_case_close even after a failure. */
hd_status hd_case_open(hd_case *brief, const hd_model *model, hd_error *error);
void hd_case_close(hd_case *brief);

#endif
