/* Memory for what the emulator makes and drops in each MPI call: messages, requests and plans.
 *
 * With many ranks, nearly every touch of one of these misses the cache. So they lie close together
 * on huge pages, and the one that was returned last is taken first. They also stay out of the
 * program's heap, whose upkeep is timed as the program's computation. */
#ifndef HEDDLE_EMULATOR_RUNTIME_POOL_H
#define HEDDLE_EMULATOR_RUNTIME_POOL_H

#include <stddef.h>

/* Ends the job if memory runs out. */
void *emu_pool_take(size_t bytes) __attribute__((returns_nonnull));

/* `bytes` is the size that it was taken with. `memory` may be NULL. */
void emu_pool_return(void *memory, size_t bytes);

/* Call before anything is taken. */
void emu_pool_avoid_huge_pages(void);

/* Starts to bring any memory into the cache. */
void emu_prefetch(const void *memory, size_t bytes);

/* A list in the pool; a zeroed one is empty. */
#define EMU_POOLED_LIST(T)                                                                         \
    struct {                                                                                       \
        T *pooled;                                                                                 \
        size_t count, capacity;                                                                    \
    }

#define emu_pooled_reserve(list, more)                                                             \
    ((list)->count + (more) <= (list)->capacity                                                    \
         ? (void)0                                                                                 \
         : (void)((list)->pooled = emu_pool_grow((list)->pooled, &(list)->capacity,                \
                                                 (list)->count + (more), sizeof *(list)->pooled)))
#define emu_pooled_append(list, ...)                                                               \
    (emu_pooled_reserve(list, 1), (void)((list)->pooled[(list)->count++] = (__VA_ARGS__)))
#define emu_pooled_free(list)                                                                      \
    emu_pool_return((list)->pooled, (list)->capacity * sizeof *(list)->pooled)

void *emu_pool_grow(void *items, size_t *capacity, size_t needed, size_t item_bytes)
    __attribute__((returns_nonnull));

#endif
