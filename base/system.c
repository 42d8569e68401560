#include "base/system.h"

#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

double hd_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Copies what follows `key` on the first line that starts with it. */
static bool read_field(const char *path, const char *key, char *value, size_t size) {
    FILE *file = fopen(path, "r");
    if (!file) return false;
    char line[512];
    bool found = false;
    while (!found && fgets(line, sizeof line, file)) found = !strncmp(line, key, strlen(key));
    fclose(file);
    if (!found) return false;
    const char *start = line + strlen(key);
    start += strspn(start, " \t:");
    snprintf(value, size, "%.*s", (int)strcspn(start, "\n"), start);
    return true;
}

/* Zero where there is no number, as for a cgroup's "max". */
static uint64_t read_number(const char *folder, const char *name, const char *key) {
    char path[600], value[64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return read_field(path, key, value, sizeof value) ? strtoull(value, NULL, 10) : 0;
}

uint32_t hd_core_count(void) {
    cpu_set_t set;
    long cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set)
                                                             : sysconf(_SC_NPROCESSORS_ONLN);
    char quota[64], *rest;
    if (read_field("/sys/fs/cgroup/cpu.max", "", quota, sizeof quota)) {
        long allowed = strtol(quota, &rest, 10), period = strtol(rest, NULL, 10);
        if (allowed > 0 && period > 0 && allowed / period < cores) cores = allowed / period;
    }
    return cores > 1 ? (uint32_t)cores : 1;
}

static void lower_to(uint64_t *bytes, uint64_t limit, uint64_t used) {
    uint64_t left = limit > used ? limit - used : 0;
    if (limit && left < *bytes) *bytes = left;
}

uint64_t hd_available_memory(void) {
    uint64_t bytes = UINT64_MAX / 4;
    lower_to(&bytes, read_number("/proc", "meminfo", "MemAvailable") << 10, 0);
    lower_to(&bytes, read_number("/sys/fs/cgroup/memory", "memory.limit_in_bytes", ""),
             read_number("/sys/fs/cgroup/memory", "memory.stat", "total_rss "));
    char folder[512] = "/sys/fs/cgroup";
    size_t root = strlen(folder);
    read_field("/proc/self/cgroup", "0::", folder + root, sizeof folder - root);
    for (char *end = folder + strlen(folder); end >= folder + root; end = strrchr(folder, '/')) {
        *end = '\0';
        lower_to(&bytes, read_number(folder, "memory.max", ""),
                 read_number(folder, "memory.stat", "anon "));
    }
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        lower_to(&bytes, limit.rlim_cur, read_number("/proc/self", "status", "VmSize") << 10);
    return bytes;
}

/* A set of processors is written as a hexadecimal mask, with commas. */
static uint32_t count_processors(const char *mask) {
    uint32_t count = 0;
    for (; *mask; mask++) {
        const char digit[] = {*mask, '\0'};
        count += (uint32_t)__builtin_popcountl(strtoul(digit, NULL, 16));
    }
    return count;
}

hd_cache hd_last_cache(void) {
    hd_cache cache = {32 << 20, 8};
    for (int index = 0;; index++) {
        char folder[64], path[96], mask[512];
        snprintf(folder, sizeof folder, "/sys/devices/system/cpu/cpu0/cache/index%d", index);
        snprintf(path, sizeof path, "%s/shared_cpu_map", folder);
        uint64_t kib = read_number(folder, "size", "");
        if (!kib || !read_field(path, "", mask, sizeof mask) || !count_processors(mask))
            return cache;
        cache = (hd_cache){kib << 10, count_processors(mask)};
    }
}

uint64_t hd_referenced_bytes(void) {
    return read_number("/proc/self", "smaps_rollup", "Referenced:") << 10;
}

void hd_prefer_huge_pages(void *address, size_t bytes) {
    size_t head = -(uintptr_t)address % HD_HUGE_PAGE_BYTES;
    size_t pages = bytes > head ? (bytes - head) / HD_HUGE_PAGE_BYTES : 0;
    if (pages) madvise((char *)address + head, pages * HD_HUGE_PAGE_BYTES, MADV_HUGEPAGE);
}

void hd_processor_name(char *name, size_t size) {
    if (!read_field("/proc/cpuinfo", "model name", name, size)) snprintf(name, size, "unknown");
}

hd_size_text hd_format_size(double bytes) {
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    int unit = 0;
    for (; bytes >= 1024 && unit < 6; unit++) bytes /= 1024;
    hd_size_text size;
    snprintf(size.text, sizeof size.text, "%.*f %s", unit ? 1 : 0, bytes, units[unit]);
    return size;
}
