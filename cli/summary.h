/* What a run shows on a terminal. */
#ifndef HEDDLE_CLI_SUMMARY_H
#define HEDDLE_CLI_SUMMARY_H

#include "base/json.h"
#include <heddle/heddle.h>

/* 1234567 as "1,234,567", and as "1.23 M". */
typedef struct {
    char text[48];
} hd_number_text;
hd_number_text hd_format_count(double count);
hd_number_text hd_format_rate(double rate);

/* A line on standard error that rewrites itself. `user` points to a bool, set while it shows. */
void hd_show_progress(void *user, const hd_progress *progress);
void hd_clear_progress(bool shown);

void hd_print_summary(json_t *result);

#endif
