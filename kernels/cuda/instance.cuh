// The GPU's kernels with one model's handlers inlined. A generated file includes this after the
// handlers, and defines HD_MODEL_SYMBOL.
#include "kernels/cuda/worker.cuh"

#include "hd_wrapper.cuh"
#include "kernels/advance.h"
#include "kernels/cuda/order.cuh"

namespace {

// The thread of an LP's first event runs all of that LP's events.
struct run_events {
    hd_gpu_run run;

    __device__ void operator()(uint64_t first) const {
        uint32_t lp = run.keys[first] >> run.time_bits, count = 1;
        if (first && run.keys[first - 1] >> run.time_bits == lp) return;
        while (first + count < run.count && run.keys[first + count] >> run.time_bits == lp) count++;
        const hd_event **events = run.sorted + first;
        size_t kept = count;
        if (count > 1) {
            hd_order_batch(events, count);
            kept = hd_cancel_twins(events, count, HD_EVENT_BYTES);
        }
        hd_worker worker = hd_worker_open(&run);
        bool paused = false;
        for (uint32_t i = 0; i < count; i++) {
            worker.index = first + i;
            worker.own_slot = run.own_slots + worker.index * HD_EVENT_BYTES;
            if (i < kept) {
                const hd_event *event = events[i];
                if (paused || !hd_before(hd_moment_of(event), run.view.limit))
                    hd_worker_defer(&worker, event);
                else paused = hd_advance(&worker, event, hd_draw_for(&run.view.world, event));
            }
            if (worker.own_slot) ((hd_event *)worker.own_slot)->to = HD_NO_EVENT;
        }
        hd_worker_close(&worker, first);
    }
};

struct visit_lps {
    hd_gpu_run run;

    __device__ void operator()(uint64_t thread) const {
        hd_worker worker = hd_worker_open(&run);
        if (run.kind == HD_STEP_START) hd_start(&worker, run.first + (hd_lp_id)thread);
        else hd_rewind(&worker, run.first + (hd_lp_id)thread);
        hd_worker_close(&worker, thread);
    }
};

int launch(void *stream, const hd_gpu_run *run) {
    if (run->kind == HD_STEP_RUN)
        return hd_launch((cudaStream_t)stream, run->count, run_events{*run});
    return hd_launch((cudaStream_t)stream, run->count, visit_lps{*run});
}

} // namespace

extern "C" const hd_backend hd_cuda_backend;
extern "C" const hd_gpu_kernels HD_MODEL_SYMBOL(_gpu_kernels) = {&hd_cuda_backend, launch};
