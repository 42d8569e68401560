/* Lets a model tell a CPU which memory an event will need, a few dozen events before it runs. That
 * pays for a handler that looks things up in megabytes of tables or storage, and changes no result.
 *
 *     HD_HANDLER void prefetch_pair(const hd_lp *lp, const hd_event *event) { hd_prefetch(...); }
 *     #define HD_PREFETCHER prefetch_pair
 *
 * The function may read the event, the parameters and the tables. Earlier events have yet to run,
 * so the LP's state is good only for a guess, and its storage only for working out addresses. It
 * must write nothing. A GPU never calls it. */
#ifndef HEDDLE_PREFETCH_H
#define HEDDLE_PREFETCH_H

#include <heddle/detail/portable.h>

/* The bytes that one prefetch brings, on most processors. */
enum { HD_CACHE_LINE = 64 };

/* Starts to bring an address into the cache. Any address is allowed. */
HD_DEVICE_INLINE void hd_prefetch(const void *address) {
#ifdef __CUDACC__
    (void)address;
#else
    __builtin_prefetch(address);
    __asm__ volatile(""); /* or GCC would find that the caller does nothing, and drop it */
#endif
}

#endif
