/* Reads road networks and trip tables in the TNTP format. Here nodes and zones count from 0. */
#ifndef HEDDLE_MODELS_ROADS_TNTP_H
#define HEDDLE_MODELS_ROADS_TNTP_H

#include <heddle/text.h>

HD_BEGIN_C

enum { TNTP_MOST_NODES = 1 << 22, TNTP_MOST_LINKS = 1 << 23, TNTP_MOST_BYTES = 1 << 28 };

typedef struct {
    uint32_t from, to;
    double capacity, time;
    uint64_t line;
} tntp_link;

/* Zones are the first nodes. No path passes through a node below `first_thru`. */
typedef struct {
    uint32_t zones, nodes, first_thru, link_count;
    tntp_link *links;
} tntp_network;

typedef struct {
    uint32_t origin, destination;
    double demand;
} tntp_pair;

/* The pairs with positive demand, in the order of the file. */
typedef struct {
    tntp_pair *pairs;
    size_t count, capacity;
} tntp_trips;

/* The result starts zeroed. The caller frees its array, also after a failure. */
hd_status tntp_read_network(const char *path, tntp_network *network, hd_error *error);
hd_status tntp_read_trips(const char *path, uint32_t zones, tntp_trips *trips, hd_error *error);

HD_END_C
#endif
