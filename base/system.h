/* Facts about the machine. */
#ifndef HEDDLE_BASE_SYSTEM_H
#define HEDDLE_BASE_SYSTEM_H

#include <heddle/status.h>
#include <stddef.h>
#include <stdint.h>

HD_BEGIN_C

/* A monotonic clock. */
double hd_seconds(void);

/* Cores and bytes that this process may use, heeding affinity, cgroups and ulimit. */
uint32_t hd_core_count(void);
uint64_t hd_available_memory(void);

/* The last level of cache that the first core has. A usual one if the system does not say. */
typedef struct {
    uint64_t bytes;
    uint32_t sharers; /* hardware threads */
} hd_cache;
hd_cache hd_last_cache(void);

/* Of this process's pages, those that Linux has marked as used; 0 if it does not say. */
uint64_t hd_referenced_bytes(void);

/* Asks for huge pages for the part of an allocation that fills some, before it is first touched.
 * They take fewer page faults, and far fewer misses in the translation of addresses. */
enum { HD_HUGE_PAGE_BYTES = 2 << 20 };
void hd_prefer_huge_pages(void *address, size_t bytes);

void hd_processor_name(char *name, size_t size);

/* A processor or a GPU. */
typedef struct {
    char name[256];
    uint64_t memory;
} hd_device_info;

/* A size as people read it, such as "1.5 GiB". */
typedef struct {
    char text[32];
} hd_size_text;
hd_size_text hd_format_size(double bytes);

HD_END_C
#endif
