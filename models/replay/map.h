/* Maps 64-bit keys to numbers, in the C library's search tree. A zeroed map is empty. */
#ifndef HEDDLE_MODELS_REPLAY_MAP_H
#define HEDDLE_MODELS_REPLAY_MAP_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    void *root;
} replay_map;

/* False if memory ran out. */
bool replay_map_put(replay_map *map, uint64_t key, uint32_t value);

/* False if the key is not there. Taking also removes it. */
bool replay_map_get(const replay_map *map, uint64_t key, uint32_t *value);
bool replay_map_take(replay_map *map, uint64_t key, uint32_t *value);

void replay_map_free(replay_map *map);

#endif
