/* Dumps objects that were read from vt files with all that those files said of them. */
#ifndef HEDDLE_LB_FILES_DUMP_H
#define HEDDLE_LB_FILES_DUMP_H

#include <heddle/dump.h>

HD_BEGIN_C

/* What is known of objects that came from a file. */
typedef struct {
    const uint64_t *ids;
    /* Both may be NULL. The JSON of each task's "entity", and of all its members but "node". */
    const char *const *entities, *const *records;
} hd_dump_labels;

hd_status hd_dump_labelled_phase(const char *folder, uint64_t phase,
                                 const hd_balance_problem *problem, hd_dump_labels labels,
                                 hd_error *error);

HD_END_C
#endif
