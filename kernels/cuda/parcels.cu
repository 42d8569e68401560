// Packing and unpacking what GPUs send each other, without a trip through the host.
#include "kernels/cuda/gpu.cuh"

#include "kernels/survey.h"

namespace {

struct block_lps {
    hd_world world;
    hd_place place;
    double gvt;
    hd_lp_id first;
    uint32_t event_bytes;

    __device__ hd_cell *cell(uint64_t i) const {
        return hd_site_of(&world, &place, first + (hd_lp_id)i).cell;
    }
};

// One thread more than there are LPs, so that the scan ends with the total.
struct measure_history {
    block_lps lps;
    uint64_t *sizes, count;

    __device__ void operator()(uint64_t i) const {
        sizes[i] = i < count ? hd_live_history_bytes(lps.cell(i), lps.gvt, lps.event_bytes) : 0;
    }
};

struct pack_history {
    block_lps lps;
    const uint64_t *offsets;
    char *entries;

    __device__ void operator()(uint64_t i) const {
        hd_pack_history(lps.cell(i), lps.gvt, lps.event_bytes, entries, offsets[i]);
    }
};

struct unpack_history {
    block_lps lps;
    char *entries;

    __device__ void operator()(uint64_t i) const {
        hd_unpack_history(lps.cell(i), lps.event_bytes, entries);
    }
};

struct survey_events {
    hd_view view;
    hd_gpu_chunks chunks;
    double horizon;

    __device__ void operator()(uint64_t thread) const {
        uint32_t index;
        const hd_event *event = chunks.find(thread, &index);
        if (event) hd_survey_event(&view, event, horizon);
    }
};

struct survey_lps {
    hd_view view;
    const uint32_t *blocks;
    double gvt;
    uint32_t block_lps, event_bytes;

    __device__ void operator()(uint64_t thread) const {
        uint64_t id = (uint64_t)blocks[thread / block_lps] * block_lps + thread % block_lps;
        if (id < view.world.lp_count) hd_survey_lp(&view, (hd_lp_id)id, gvt, event_bytes);
    }
};

struct take_loads {
    hd_block_activity *activity;
    const uint32_t *blocks;
    hd_block_load *loads;

    __device__ void operator()(uint64_t i) const { hd_take_load(activity, blocks[i], loads + i); }
};

block_lps lps_of(const hd_gpu *gpu, const hd_block_span *block, double gvt) {
    return {gpu->store->view.world, block->place, gvt, block->first, gpu->store->event_bytes};
}

bool copy(hd_gpu *gpu, void *to, const void *from, size_t bytes) {
    return HD_CUDA(gpu, cudaMemcpyAsync(to, from, bytes, cudaMemcpyDeviceToDevice, gpu->stream));
}

} // namespace

void *hd_gpu_pack_events(void *context, const hd_chunk *chunks, size_t bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    auto *parcel = (char *)hd_gpu_parcel_new(gpu, bytes);
    return parcel && hd_gpu_gather(gpu, parcel, chunks, bytes) ? parcel : nullptr;
}

void *hd_gpu_pack_block(void *context, const hd_block_span *block, double gvt, size_t *bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    uint32_t count = block->end - block->first;
    block_lps lps = lps_of(gpu, block, gvt);
    auto *offsets = hd_gpu_reserve<uint64_t>(gpu, &gpu->sorting, count + 1ull);
    size_t scratch_bytes = 0;
    uint64_t history_bytes = 0;
    if (!HD_CUDA(gpu, hd_exclusive_sum(nullptr, &scratch_bytes, offsets, count + 1, gpu->stream)))
        return nullptr;
    char *scratch = hd_gpu_reserve<char>(gpu, &gpu->scratch, scratch_bytes);
    auto scan = [&] {
        return hd_exclusive_sum(scratch, &scratch_bytes, offsets, count + 1, gpu->stream);
    };
    if (!hd_gpu_launch(gpu, count + 1ull, measure_history{lps, offsets, count}) ||
        !hd_gpu_start(gpu, "a scan", count, scan))
        return nullptr;
    hd_gpu_read(gpu, &history_bytes, offsets + count, sizeof history_bytes);
    *bytes = block->bytes + history_bytes;
    auto *parcel = (char *)hd_gpu_parcel_new(gpu, *bytes);
    if (!parcel || !copy(gpu, parcel, block->address, block->bytes)) return nullptr;
    lps.place = hd_place_moved(block->place, block->address, parcel);
    return hd_gpu_launch(gpu, count, pack_history{lps, offsets, parcel + block->bytes}) ? parcel
                                                                                        : nullptr;
}

void hd_gpu_unpack_block(void *context, const hd_block_span *block, const void *parcel,
                         size_t bytes, char *entries) {
    auto *gpu = static_cast<hd_gpu *>(context);
    copy(gpu, block->address, parcel, block->bytes);
    if (bytes > block->bytes &&
        copy(gpu, entries, (const char *)parcel + block->bytes, bytes - block->bytes))
        hd_gpu_launch(gpu, block->end - block->first,
                      unpack_history{lps_of(gpu, block, 0), entries});
    hd_gpu_wait(gpu); // the parcel is freed next
}

void *hd_gpu_pack_loads(void *context, const hd_load_request *request) {
    auto *gpu = static_cast<hd_gpu *>(context);
    const hd_store *store = gpu->store;
    for (const hd_bag *bag = store->bags;
         request->survey_events && bag < store->bags + HD_CALENDAR_BAGS; bag++) {
        if (!bag->first) continue;
        hd_gpu_chunks chunks = hd_gpu_list(gpu, bag->first, hd_bag_bytes(bag), bag);
        hd_gpu_launch(gpu, chunks.threads, survey_events{store->view, chunks, request->horizon});
    }
    auto *loads = (hd_block_load *)hd_gpu_parcel_new(gpu, request->count * sizeof(hd_block_load));
    auto *blocks = hd_gpu_reserve<uint32_t>(gpu, &gpu->sorting, request->count);
    if (!blocks) return nullptr;
    hd_gpu_write(gpu, blocks, request->blocks, request->count * sizeof *blocks);
    uint64_t lps = request->survey ? (uint64_t)request->count * request->block_lps : 0;
    survey_lps survey = {store->view, blocks, request->gvt, request->block_lps, store->event_bytes};
    take_loads take = {store->view.activity, blocks, loads};
    return hd_gpu_launch(gpu, lps, survey) && hd_gpu_launch(gpu, request->count, take) ? loads
                                                                                       : nullptr;
}
