#include "map.h"

#include <search.h>
#include <stdlib.h>

typedef struct {
    uint64_t key;
    uint32_t value;
} entry;

static int compare(const void *a, const void *b) {
    uint64_t left = ((const entry *)a)->key, right = ((const entry *)b)->key;
    return (left > right) - (left < right);
}

static entry *find(const replay_map *map, uint64_t key) {
    entry **node = tfind(&(entry){.key = key}, &map->root, compare);
    return node ? *node : NULL;
}

bool replay_map_put(replay_map *map, uint64_t key, uint32_t value) {
    entry *added = malloc(sizeof *added);
    if (!added) return false;
    *added = (entry){key, value};
    entry **node = tsearch(added, &map->root, compare);
    if (node) (*node)->value = value;
    if (!node || *node != added) free(added);
    return node != NULL;
}

bool replay_map_get(const replay_map *map, uint64_t key, uint32_t *value) {
    const entry *found = find(map, key);
    if (found) *value = found->value;
    return found != NULL;
}

bool replay_map_take(replay_map *map, uint64_t key, uint32_t *value) {
    entry *found = find(map, key);
    if (!found) return false;
    *value = found->value;
    tdelete(found, &map->root, compare);
    free(found);
    return true;
}

void replay_map_free(replay_map *map) {
    tdestroy(map->root, free);
    map->root = NULL;
}
