#include "emulator/runtime/globals.h"

#include "emulator/runtime/job.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    /* From this size on, moving a region's pages is faster than copying it out and in. Pages that a
     * rank never touches then also take no memory. */
    LEAST_MOVED_BYTES = 128 << 10,
    /* Each moved region of each rank is a mapping, and Linux allows a process 65,530. */
    MOST_MAPPINGS = 40000
};

typedef struct {
    char *start;
    size_t bytes;
    char *initial;
    size_t initial_bytes; /* the rest starts as zeros */
    char **parked;        /* if the region is moved: where each rank's pages are */
} region;

static REPLAY_LIST(region) regions;
static size_t copied_bytes; /* of all regions that are not moved */
static char **copies;       /* of those, for each rank; NULL until it is first put aside */
static uint32_t in_place;
static bool in_place_is_wanted = true;

static size_t without_final_zeros(const char *data, size_t bytes) {
    static const char zeros[256];
    while (bytes >= sizeof zeros && !memcmp(data + bytes - sizeof zeros, zeros, sizeof zeros))
        bytes -= sizeof zeros;
    return bytes;
}

void emu_globals_add(void *start, size_t bytes) {
    for (size_t i = 0; i < regions.count; i++)
        if ((uintptr_t)start - (uintptr_t)regions.items[i].start < regions.items[i].bytes) return;
    size_t initial_bytes = without_final_zeros(start, bytes);
    emu_append(&regions, (region){start, bytes, emu_copy(start, initial_bytes), initial_bytes});
}

static char *map_pages(size_t bytes, int protection) {
    char *pages = mmap(NULL, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pages == MAP_FAILED) emu_out_of_memory(bytes);
    return pages;
}

static void move_pages(char *from, char *to, size_t bytes) {
    if (mremap(from, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == MAP_FAILED)
        emu_out_of_memory(bytes);
}

/* The whole pages of a region. */
static char *first_page(const region *area) {
    uintptr_t page = (uintptr_t)getpagesize();
    return (char *)(((uintptr_t)area->start + page - 1) / page * page);
}

static size_t page_bytes(const region *area) {
    size_t page = (size_t)getpagesize();
    return (size_t)(area->start + area->bytes - first_page(area)) / page * page;
}

/* The part of a region from `offset` on. */
static region slice(const region *area, size_t offset, size_t bytes) {
    size_t known = area->initial_bytes > offset ? area->initial_bytes - offset : 0;
    return (region){area->start + offset, bytes, area->initial + (known ? offset : 0),
                    known < bytes ? known : bytes};
}

/* Leaves the region with its whole pages, as one anonymous mapping, since mremap moves only one.
 * Its two ends become regions of their own. */
static void prepare_to_move(size_t index) {
    region whole = regions.items[index];
    size_t head = (size_t)(first_page(&whole) - whole.start), middle = page_bytes(&whole);
    emu_append(&regions, slice(&whole, 0, head));
    emu_append(&regions, slice(&whole, head + middle, whole.bytes - head - middle));
    region *area = &regions.items[index];
    *area = slice(&whole, head, middle);
    area->parked = (char **)emu_new(emu_job->ranks, sizeof *area->parked);
    char *pages = map_pages(middle, PROT_READ | PROT_WRITE);
    memcpy(pages, area->start, without_final_zeros(area->start, middle));
    move_pages(pages, area->start, middle);
}

void emu_globals_seal(void) {
    size_t mappings = 0;
    for (size_t i = 0; i < regions.count; i++) {
        if (regions.items[i].bytes >= LEAST_MOVED_BYTES && emu_job->ranks > 1 &&
            mappings + emu_job->ranks <= MOST_MAPPINGS) {
            prepare_to_move(i);
            mappings += emu_job->ranks;
        } else {
            copied_bytes += regions.items[i].bytes;
        }
    }
    copies = (char **)emu_new(emu_job->ranks, sizeof *copies);
}

static void put_aside(uint32_t rank) {
    if (!copies[rank]) copies[rank] = emu_allocate(copied_bytes);
    char *copy = copies[rank];
    for (const region *area = regions.items; area < regions.items + regions.count; area++) {
        if (area->parked) {
            area->parked[rank] = map_pages(area->bytes, PROT_NONE);
            move_pages(area->start, area->parked[rank], area->bytes);
        } else {
            memcpy(copy, area->start, area->bytes);
            copy += area->bytes;
        }
    }
}

static void bring_back(uint32_t rank) {
    const char *copy = copies[rank];
    for (const region *area = regions.items; area < regions.items + regions.count; area++) {
        if (area->parked) {
            move_pages(area->parked[rank], area->start, area->bytes);
        } else {
            memcpy(area->start, copy, area->bytes);
            copy += area->bytes;
        }
    }
}

static void start_afresh(void) {
    for (const region *area = regions.items; area < regions.items + regions.count; area++) {
        if (!area->parked) memset(area->start, 0, area->bytes);
        else if (mmap(area->start, area->bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0) == MAP_FAILED)
            emu_out_of_memory(area->bytes);
        memcpy(area->start, area->initial, area->initial_bytes);
    }
}

void emu_globals_switch(uint32_t rank) {
    if (rank == in_place) return;
    /* The C library owns the environment, but may keep this pointer among the program's variables.
     */
    char **environment = environ;
    if (in_place_is_wanted) put_aside(in_place);
    if (copies[rank]) bring_back(rank);
    else start_afresh();
    environ = environment;
    in_place = rank;
    in_place_is_wanted = true;
}

void emu_globals_prefetch(uint32_t rank) {
    if (copies[rank]) emu_prefetch(copies[rank], copied_bytes);
}

void emu_globals_discard(void) {
    free(copies[in_place]);
    copies[in_place] = NULL;
    in_place_is_wanted = false;
}
