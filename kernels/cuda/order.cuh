// Orders one LP's events within one thread. The radix sort has left them nearly in order, so
// insertion sort usually does; a batch that resists is heapsorted, so nothing is quadratic.
#pragma once

#include <heddle/detail/event.h>

HD_DEVICE_INLINE void hd_sift_down(const hd_event **heap, uint64_t hole, uint64_t count,
                                   const hd_event *event) {
    for (uint64_t child; (child = 2 * hole + 1) < count; hole = child) {
        if (child + 1 < count && hd_precedes(heap[child], heap[child + 1])) child++;
        if (!hd_precedes(event, heap[child])) break;
        heap[hole] = heap[child];
    }
    heap[hole] = event;
}

HD_DEVICE_INLINE void hd_heapsort(const hd_event **events, uint32_t count) {
    for (uint32_t i = count / 2; i-- > 0;) hd_sift_down(events, i, count, events[i]);
    while (count-- > 1) {
        const hd_event *last = events[count];
        events[count] = events[0];
        hd_sift_down(events, 0, count, last);
    }
}

HD_DEVICE_INLINE void hd_order_batch(const hd_event **events, uint32_t count) {
    uint64_t moves = 0;
    for (uint32_t i = 1; i < count; i++) {
        const hd_event *event = events[i];
        uint32_t j = i;
        for (; j && hd_precedes(event, events[j - 1]); j--) events[j] = events[j - 1];
        if (j == i) continue;
        events[j] = event;
        moves += i - j;
        if (moves > 8ull * count) return hd_heapsort(events, count);
    }
}
