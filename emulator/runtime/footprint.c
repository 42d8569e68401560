#include "emulator/runtime/footprint.h"

#include "base/system.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void touch(const char *address) { (void)*(const volatile char *)address; }

/* The processor does not mark a page whose address it still has translated. Linux makes it forget
 * all of those when a wide range is unmapped. */
static void flush_translations(void) {
    const size_t bytes = 64 << 20;
    char *range = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (range == MAP_FAILED) return;
    touch(range);
    touch(range + bytes - 1);
    munmap(range, bytes);
}

bool emu_footprint_begin(void) {
    const char all_pages = '1';
    int file = open("/proc/self/clear_refs", O_WRONLY | O_CLOEXEC);
    if (file < 0) return false;
    bool cleared = write(file, &all_pages, 1) == 1;
    close(file);
    flush_translations();
    return cleared;
}

static void touch_resident_pages(char *start, size_t bytes) {
    enum { PAGES_AT_ONCE = 4096 };
    static unsigned char residence[PAGES_AT_ONCE];
    size_t page = (size_t)getpagesize(), pages = bytes / page;
    for (size_t first = 0; first < pages; first += PAGES_AT_ONCE) {
        size_t count = pages - first < PAGES_AT_ONCE ? pages - first : PAGES_AT_ONCE;
        if (mincore(start + first * page, count * page, residence) != 0) return;
        for (size_t i = 0; i < count; i++)
            if (residence[i] & 1) touch(start + (first + i) * page);
    }
}

/* The heap, the stacks and the variables that start as zeros. Reading a mapped file could fault. */
static void touch_anonymous_memory(void) {
    FILE *maps = fopen("/proc/self/maps", "re");
    if (!maps) return;
    void *start, *end;
    char access[8];
    unsigned long inode;
    while (fscanf(maps, "%p-%p %7s %*s %*s %lu%*[^\n]", &start, &end, access, &inode) == 4)
        if (inode == 0 && strcmp(access, "rw-p") == 0)
            touch_resident_pages(start, (size_t)((char *)end - (char *)start));
    fclose(maps);
}

double emu_footprint_end(void) {
    double bytes = (double)hd_referenced_bytes();
    touch_anonymous_memory();
    return bytes;
}
