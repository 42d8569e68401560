#include "emulator/runtime/pool.h"

#include "base/system.h"
#include "emulator/runtime/job.h"

#include <heddle/prefetch.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    LINE_BYTES = HD_CACHE_LINE, /* a block is a whole number of lines */
    /* A block serves only its own size again. Larger ones come from malloc, so that a program
     * whose messages change in size does not keep the peak of every size. */
    LARGEST_BLOCK_BYTES = 4096
};

typedef struct free_block {
    struct free_block *next;
} free_block;

static free_block *free_blocks[LARGEST_BLOCK_BYTES / LINE_BYTES + 1]; /* by their lines */
static char *unused; /* the rest of the latest slab */
static size_t unused_bytes, slab_bytes;
static bool avoids_huge_pages;

void emu_pool_avoid_huge_pages(void) { avoids_huge_pages = true; }

static size_t lines_for(size_t bytes) { return bytes ? (bytes + LINE_BYTES - 1) / LINE_BYTES : 1; }

void emu_prefetch(const void *memory, size_t bytes) {
    enum { MOST_BYTES = 4096 }; /* from there on the processor's own prefetching takes over */
    for (size_t offset = 0; offset < bytes && offset < MOST_BYTES; offset += LINE_BYTES)
        hd_prefetch((const char *)memory + offset);
}

/* Each slab is a mapping, of which Linux allows 65,530, so each is larger than the last. */
static void add_slab(void) {
    slab_bytes += HD_HUGE_PAGE_BYTES;
    unused = aligned_alloc(HD_HUGE_PAGE_BYTES, slab_bytes);
    if (!unused) emu_out_of_memory(slab_bytes);
    if (avoids_huge_pages) madvise(unused, slab_bytes, MADV_NOHUGEPAGE);
    else hd_prefer_huge_pages(unused, slab_bytes);
    unused_bytes = slab_bytes;
}

static void *cut_new_block(size_t bytes) {
    if (unused_bytes < bytes) add_slab();
    unused += bytes;
    unused_bytes -= bytes;
    return unused - bytes;
}

void *emu_pool_take(size_t bytes) {
    if (bytes > LARGEST_BLOCK_BYTES) return emu_allocate(bytes);
    size_t lines = lines_for(bytes);
    free_block *block = free_blocks[lines];
    if (!block) return cut_new_block(lines * LINE_BYTES);
    free_blocks[lines] = block->next;
    __builtin_prefetch(block->next);
    return block;
}

void emu_pool_return(void *memory, size_t bytes) {
    if (!memory || bytes > LARGEST_BLOCK_BYTES) {
        free(memory);
        return;
    }
    free_block *block = memory;
    block->next = free_blocks[lines_for(bytes)];
    free_blocks[lines_for(bytes)] = block;
}

void *emu_pool_grow(void *items, size_t *capacity, size_t needed, size_t item_bytes) {
    size_t old_bytes = *capacity * item_bytes;
    size_t wanted = *capacity ? 2 * *capacity : LINE_BYTES / item_bytes;
    *capacity = needed > wanted ? needed : wanted;
    size_t bytes = *capacity * item_bytes;
    if (old_bytes > LARGEST_BLOCK_BYTES) { /* realloc can move pages, and need not copy them */
        void *moved = realloc(items, bytes);
        if (!moved) emu_out_of_memory(bytes);
        return moved;
    }
    void *grown = emu_pool_take(bytes);
    if (items) memcpy(grown, items, old_bytes);
    emu_pool_return(items, old_bytes);
    return grown;
}
