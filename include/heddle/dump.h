/* Writes loads and traffic as vt LBDatafile JSON, one phase at a time, to FOLDER/data.RANK.json.
 * The files are whole after every call, and none stays open. */
#ifndef HEDDLE_DUMP_H
#define HEDDLE_DUMP_H

#include <heddle/balance.h>

HD_BEGIN_C

/* Makes the folder and a file for each rank. What an earlier dump holds of phases below
 * `first_phase` is kept, whatever its number of ranks, and the rest is dropped: pass 0 for a new
 * run, and the number of the next phase for a resumed one. Files that Heddle did not write are
 * refused, and left as they are. */
hd_status hd_dump_start(const char *folder, uint32_t ranks, uint64_t first_phase, hd_error *error);

/* Appends a phase, in which object i has the id i. Phase numbers must rise. */
hd_status hd_dump_phase(const char *folder, uint64_t phase, const hd_balance_problem *problem,
                        hd_error *error);

/* The same, with an id of the caller's for each object. */
hd_status hd_dump_phase_with_ids(const char *folder, uint64_t phase,
                                 const hd_balance_problem *problem, const uint64_t *ids,
                                 hd_error *error);

HD_END_C
#endif
