/* Reading a crew's LPs and statistics while its loops are stopped. Collective. */
#ifndef HEDDLE_HOST_HARVEST_H
#define HEDDLE_HOST_HARVEST_H

#include "host/crew.h"

/* Calls `visit` on rank 0 for every LP, in order of id. */
hd_status hd_harvest_lps(hd_crew *crew, void (*visit)(void *user, hd_lp_id id, hd_site site),
                         void *user);

/* Calls `visit` on rank 0 with all pending events, some at a time. */
hd_status hd_harvest_events(hd_crew *crew,
                            void (*visit)(void *user, const void *events, size_t bytes),
                            void *user);

/* Cancels the twins among pending events and fills in the job's outcome. */
hd_status hd_harvest_outcome(hd_crew *crew);

#endif
