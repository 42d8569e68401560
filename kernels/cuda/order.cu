// Orders each batch. An event's place is the number of its batch's events that go before it, so
// each thread can count that by itself. Counting is quadratic, and a block sorts a very long batch
// instead.
#include "kernels/cuda/group.cuh"
#include "kernels/timewarp/annihilate.h"
#include "kernels/timewarp/call.h"

namespace {

// About where a block's sort takes as long as one thread's counting.
constexpr uint32_t LONGEST_COUNTED_BATCH = 512;
static_assert(LONGEST_COUNTED_BATCH >= HD_THREADS_PER_BLOCK, "a block sorts only one batch");

struct order_batches {
    hd_gpu_groups groups;
    uint64_t seed;
    uint32_t event_bytes;

    // How an event stands among those of its batch.
    struct standing {
        uint32_t position;
        bool annihilated;
    };

    // What an event has found out about the others of its batch.
    struct comparison {
        uint32_t position, twins, earlier_copies;

        // Twins annihilate one for one: the kth copy of an event goes if it has k twins.
        __device__ standing result() const { return {position, earlier_copies < twins}; }
    };

    // Invariant: an anti-event that is left goes before the events with its key; annihilate.h says
    // why.
    __device__ void compare(uint32_t own, uint32_t index, comparison *found) const {
        const hd_event *event = groups.grouped[own], *other = groups.grouped[index];
        if (index == own || hd_precedes(event, other)) return;
        if (hd_precedes(other, event)) {
            found->position++;
            return;
        }
        bool same_sign = !((event->tag ^ other->tag) & HD_TAG_ANTI);
        found->position += same_sign ? index < own : (other->tag & HD_TAG_ANTI) != 0;
        if (!hd_differ_at_most_in_sign(event, other, event_bytes)) return;
        found->twins += !same_sign;
        found->earlier_copies += same_sign && index < own;
    }

    // `range` holds every event that has the key of the one at `own`.
    __device__ standing compare_in_full(uint32_t own, hd_gpu_range range) const {
        comparison found = {range.first, 0, 0};
        for (uint32_t i = range.first; i < range.first + range.count; i++) compare(own, i, &found);
        return found.result();
    }

    // The lanes of a warp find their next simultaneous events first, and then compare together.
    __device__ standing compare_simultaneous(uint32_t own, hd_gpu_range batch, uint32_t earlier,
                                             uint32_t others) const {
        comparison found = {batch.first + earlier, 0, 0};
        for (uint32_t i = batch.first; others > 0; others--, i++) {
            while (i == own || groups.times[i] != groups.times[own]) i++;
            compare(own, i, &found);
        }
        return found.result();
    }

    // Times alone decide, unless another event has the same.
    __device__ standing count_earlier(uint32_t own, hd_gpu_range batch) const {
        const double *times = groups.times + batch.first;
        double time = groups.times[own];
        uint32_t earlier = 0, simultaneous = 0;
        for (uint32_t i = 0; i < batch.count; i++) {
            earlier += times[i] < time;
            simultaneous += times[i] == time;
        }
        return compare_simultaneous(own, batch, earlier, simultaneous - 1);
    }

    __device__ void put_in_place(uint32_t own, standing found) const {
        const hd_event *event = groups.grouped[own];
        groups.ordered[found.position] = found.annihilated ? nullptr : event;
        groups.draws[found.position] = {hd_draw_for(seed, event)};
    }

    // One stage of a bitonic sort: within each span of 2 * `half` events, one of the first half is
    // compared with its mirror image in the second, or else with the one `half` further on.
    __device__ void compare_pairs(hd_gpu_range batch, uint32_t half, bool mirrored) const {
        const hd_event **events = groups.grouped + batch.first;
        for (uint32_t pair = threadIdx.x;; pair += HD_THREADS_PER_BLOCK) {
            uint32_t low = 2 * pair - (pair & (half - 1));
            uint32_t high = mirrored ? low ^ (2 * half - 1) : low + half;
            if (low >= batch.count) break;
            if (high >= batch.count) continue;
            const hd_event *a = events[low], *b = events[high];
            if (!hd_precedes(b, a)) continue;
            events[low] = b;
            events[high] = a;
        }
        __syncthreads();
    }

    // The events around `own` that have its key, in a sorted batch.
    __device__ hd_gpu_range same_key(uint32_t own, hd_gpu_range batch) const {
        const hd_event *const *events = groups.grouped;
        uint32_t first = own, end = own + 1;
        while (first > batch.first && !hd_precedes(events[first - 1], events[own])) first--;
        while (end < batch.first + batch.count && !hd_precedes(events[own], events[end])) end++;
        return {first, end - first};
    }

    __device__ void sort_with_block(hd_gpu_range batch) const {
        for (uint32_t sorted = 1; sorted < batch.count; sorted *= 2)
            for (uint32_t half = sorted; half > 0; half /= 2)
                compare_pairs(batch, half, half == sorted);
        for (uint32_t own = batch.first + threadIdx.x; own < batch.first + batch.count;
             own += HD_THREADS_PER_BLOCK)
            put_in_place(own, compare_in_full(own, same_key(own, batch)));
    }

    __device__ void operator()(uint64_t thread) const {
        __shared__ hd_gpu_range to_sort;
        auto own = (uint32_t)thread;
        bool begins_long_batch = false;
        if (own < groups.count) {
            hd_gpu_enrolment enrolment = groups.enrolments[own];
            if (enrolment.arrival & HD_LEADS_BATCH) groups.table[enrolment.slot] = 0;
            hd_gpu_range batch = groups.batch_at[own];
            if (batch.count > LONGEST_COUNTED_BATCH) begins_long_batch = own == batch.first;
            else if (batch.count > 1) put_in_place(own, count_earlier(own, batch));
            if (begins_long_batch) to_sort = batch;
        }
        if (__syncthreads_or(begins_long_batch)) sort_with_block(to_sort);
    }
};

} // namespace

hd_status hd_gpu_order(hd_gpu *gpu, const hd_gpu_groups &groups) {
    const hd_store *store = gpu->store;
    return hd_gpu_launch(gpu, hd_whole_blocks(groups.count),
                         order_batches{groups, store->view.world.seed, store->event_bytes});
}
