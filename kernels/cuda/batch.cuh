// How one thread runs one LP's events. Part of instance.cuh.
#pragma once

#include "kernels/cuda/worker.cuh"

#include "kernels/timewarp/advance.h"

namespace {

constexpr bool EVENTS_FIT_REGISTERS = HD_EVENT_BYTES <= 64;

// A small event is read once, into registers. A large one stays where it is.
class event_at_hand {
  public:
    __device__ explicit event_at_hand(const hd_event *event)
        : original(hd_in_global_memory(event)) {
        if (EVENTS_FIT_REGISTERS) hd_copy_words(words, original, sizeof words);
    }
    __device__ const hd_event *get() const {
        return EVENTS_FIT_REGISTERS ? (const hd_event *)words : original;
    }

  private:
    const hd_event *original;
    uint64_t words[EVENTS_FIT_REGISTERS ? HD_EVENT_BYTES / 8 : 1];
};

// The worker's `index` goes through the batch, in up to three loops. Each takes over where the one
// before can go no further: the lean one, the general one, and the one that puts events back.
class batch_runner {
  public:
    __device__ batch_runner(hd_worker *worker, hd_gpu_batch batch)
        : worker(worker), run(*worker->run), view(run.view), lp(batch.lp),
          end(batch.first + batch.count), is_lone(batch.count == 1) {
        worker->index = batch.first;
    }

    __device__ __forceinline__ void run_all() {
        const hd_block_base *base = hd_base_of(&view, lp);
        if (run.kind == HD_STEP_ANNIHILATE) return put_back_the_rest(0);
        if (!hd_block_is_here(base)) return put_back_the_rest(HD_TAG_PARKED);
        site = hd_site_of(&view.world, base, lp);
        if (!view.activity && !view.world.traced) run_plain_events();
        run_until_pause();
        worker->counts.deferred += end - worker->index;
        put_back_the_rest(0);
    }

  private:
    __device__ const hd_event *listed_event() const { return run.agenda.events[worker->index]; }

    __device__ hd_first_draw first_draw(const hd_event *event, bool is_listed) const {
        if (is_lone || !is_listed) return hd_draw_for(view.world.seed, event);
        const hd_gpu_draw draw = run.agenda.draws[worker->index];
        return draw.first;
    }

    __device__ void begin_listed_event() const {
        hd_worker_begin_event(worker, run.own_slots + (size_t)worker->index * HD_EVENT_BYTES);
    }

    __device__ bool is_halted() const { return site.cell->sent & HD_CELL_HALTED; }

    // The LP's earliest short send can run in this step if it is safe, and nothing precedes it. Its
    // slot in the outbox is then free for what it sends in turn.
    __device__ bool short_send_is_next(double next_listed) const {
        const hd_short_sends &sends = worker->short_sends;
        return EVENTS_FIT_REGISTERS && sends.time < fmin(fmin(next_listed, sends.barrier),
                                                         fmin(view.safe.time, view.limit.time));
    }

    // Most events follow their LP's last, and have nothing else about them.
    __device__ __forceinline__ void run_plain_events() {
        const double speculated_until = site.cell->history ? site.cell->now : -1;
        hd_short_sends &sends = worker->short_sends;
        for (;;) {
            const hd_event *source = nullptr;
            for (; worker->index < end && HD_UNLIKELY(!(source = listed_event())); worker->index++)
                begin_listed_event();
            double time = source ? hd_in_global_memory(source)->time : (double)INFINITY;
            bool merges = false;
            if (HD_UNLIKELY(time >= fmin(sends.time, sends.barrier))) {
                merges = short_send_is_next(time);
                if (!merges) return;
                source = sends.earliest;
            }
            const event_at_hand at_hand(source);
            const hd_event *event = at_hand.get();
            if (event->time <= speculated_until || event->time >= view.limit.time ||
                event->tag & HD_TAG_ANTI || is_halted())
                return;
            hd_first_draw draw = first_draw(event, !merges);
            if (HD_UNLIKELY(merges)) {
                hd_worker_begin_event(worker, (char *)sends.earliest);
                sends.time = (double)INFINITY;
            } else {
                begin_listed_event();
            }
            bool logged = HD_UNLIKELY(event->time >= view.safe.time) &&
                          !hd_before(hd_moment_of(event), view.safe);
            if (HD_UNLIKELY(!hd_execute(worker, site, event, draw, logged, false, false))) {
                if (!merges) return;
                hd_worker_put_back(worker, event, 0);
                sends.time = event->time;
                return;
            }
            if (!merges) previous = source;
            worker->index += !merges;
        }
    }

    // Invariant: an LP runs nothing that may come after a short send of this step, since a safe
    // event could not be undone. One that ties with the event before it still precedes that send.
    __device__ bool is_overtaken(const hd_event *event) const {
        const hd_short_sends &sends = worker->short_sends;
        return HD_UNLIKELY(event->time >= fmin(sends.time, sends.barrier)) &&
               hd_before(hd_moment_of(previous), hd_moment_of(event));
    }

    __device__ __forceinline__ void run_until_pause() {
        for (bool paused = false; !paused && worker->index < end; worker->index++) {
            const hd_event *source = listed_event();
            begin_listed_event();
            if (HD_UNLIKELY(!source)) continue;
            const event_at_hand at_hand(source);
            const hd_event *event = at_hand.get();
            if (!hd_before(hd_moment_of(event), view.limit)) return;
            if (is_overtaken(event)) {
                worker->counts.overtaken = end - worker->index;
                return;
            }
            paused = hd_advance_at(worker, site, event, first_draw(event, true));
            previous = source;
        }
    }

    __device__ void put_back_the_rest(uint64_t mark) const {
        for (; worker->index < end; worker->index++) {
            const hd_event *event = listed_event();
            begin_listed_event();
            if (event) hd_worker_put_back(worker, hd_in_global_memory(event), mark);
        }
    }

    hd_worker *const worker;
    const hd_gpu_run &run;
    const hd_view &view;
    const hd_lp_id lp;
    const uint32_t end;
    const bool is_lone;
    hd_site site;
    const hd_event *previous = nullptr; // the last listed event that has run
};

} // namespace
