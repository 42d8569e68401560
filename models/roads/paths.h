/* Shortest free-flow paths from every node to every zone. */
#ifndef HEDDLE_MODELS_ROADS_PATHS_H
#define HEDDLE_MODELS_ROADS_PATHS_H

#include "tntp.h"

/* Sets `turns[node * zones + zone]` to the link to take, or to ROADS_NO_LINK at the zone itself
 * and where it cannot be reached. Of equal paths, the same one is taken on every machine. */
hd_status roads_find_paths(const tntp_network *network, uint32_t *turns, hd_error *error);

#endif
