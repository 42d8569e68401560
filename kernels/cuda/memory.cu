// GPU memory, copies to and from it, and waiting for the stream.
#include "kernels/cuda/gpu.cuh"

#include <algorithm>

namespace {

using block = hd_gpu_cache::block;

block *begin(hd_gpu_cache &cache) { return (block *)cache.blocks.data; }
block *end(hd_gpu_cache &cache) { return begin(cache) + cache.blocks.size / sizeof(block); }

void drop(hd_gpu_cache &cache, bool also_in_use) {
    block *kept = begin(cache);
    for (block *each = begin(cache); each < end(cache); each++) {
        if (each->in_use && !also_in_use) *kept++ = *each;
        else cudaFree(each->address);
    }
    cache.blocks.size = (size_t)(kept - begin(cache)) * sizeof(block);
    cache.idle_bytes = 0;
}

void *reuse(hd_gpu_cache &cache, size_t bytes, size_t slack) {
    block *best = nullptr;
    for (block *each = begin(cache); each < end(cache); each++)
        if (!each->in_use && each->bytes >= bytes && each->bytes <= bytes + slack &&
            (!best || each->bytes < best->bytes))
            best = each;
    if (!best) return nullptr;
    best->in_use = true;
    cache.idle_bytes -= best->bytes;
    return best->address;
}

void *allocate(hd_gpu *gpu, hd_gpu_cache &cache, size_t bytes) {
    hd_gpu_quiet quiet(gpu);
    void *address = nullptr;
    if (!quiet.ok || !hd_buffer_room(&cache.blocks, sizeof(block))) return nullptr;
    cudaError_t result = cudaMalloc(&address, bytes);
    if (result == cudaErrorMemoryAllocation && gpu->memory.idle_bytes + gpu->parcels.idle_bytes) {
        cudaGetLastError();
        if (!HD_CUDA(gpu, cudaStreamSynchronize(gpu->stream))) return nullptr;
        drop(gpu->memory, false);
        drop(gpu->parcels, false);
        result = cudaMalloc(&address, bytes);
    }
    if (result == cudaErrorMemoryAllocation || !hd_gpu_check(gpu, result, "cudaMalloc"))
        return nullptr;
    *end(cache) = {address, bytes, true};
    cache.blocks.size += sizeof(block);
    return address;
}

void give_back(hd_gpu_cache &cache, void *address) {
    for (block *each = begin(cache); each < end(cache); each++) {
        if (each->address != address) continue;
        each->in_use = false;
        cache.idle_bytes += each->bytes;
    }
}

bool grow_staging(hd_gpu *gpu, size_t bytes) {
    if (!hd_gpu_reserve<char>(gpu, &gpu->staged, bytes)) return false;
    hd_gpu_quiet quiet(gpu);
    if (!quiet.ok) return false;
    if (gpu->staging && !HD_CUDA(gpu, cudaFreeHost(gpu->staging))) return false;
    gpu->staging = nullptr;
    gpu->staging_bytes = 0;
    if (!HD_CUDA(gpu, cudaMallocHost((void **)&gpu->staging, bytes))) return false;
    gpu->staging_bytes = bytes;
    return true;
}

} // namespace

bool hd_gpu_check(hd_gpu *gpu, cudaError_t result, const char *call) {
    if (result == cudaSuccess) return true;
    hd_error_record(gpu->store->memory.error, HD_FAILED, "GPU %d: %.*s failed: %s", gpu->ordinal,
                    (int)strcspn(call, "("), call, cudaGetErrorString(result));
    return false;
}

bool hd_gpu_is_new(hd_gpu *gpu, const void *call, uint64_t size) {
    for (hd_gpu_usage &usage : gpu->usages) {
        if (usage.call && usage.call != call) continue;
        bool known = usage.call && usage.least <= size && size <= usage.most;
        if (!usage.call) usage = {call, size, size};
        usage = {call, std::min(usage.least, size), std::max(usage.most, size)};
        return !known;
    }
    return true;
}

// Only the step stream uses this memory, so it may be reused before that stream has finished.
void *hd_gpu_allocate(void *context, size_t bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    void *address = reuse(gpu->memory, bytes, bytes / 2);
    return address ? address : allocate(gpu, gpu->memory, bytes);
}

void hd_gpu_release(void *context, void *address, size_t) {
    give_back(static_cast<hd_gpu *>(context)->memory, address);
}

void *hd_gpu_parcel_new(void *context, size_t bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    size_t rounded = (size_t)2 << hd_top_bit(bytes | 0x7FFF);
    void *parcel = reuse(gpu->parcels, bytes, 2 * rounded);
    if (!parcel) parcel = allocate(gpu, gpu->parcels, rounded);
    if (!parcel)
        hd_error_record(gpu->store->memory.error, HD_FAILED,
                        "out of memory: GPU %d has no room for a message of %zu bytes",
                        gpu->ordinal, bytes);
    return parcel;
}

void hd_gpu_parcel_free(void *context, void *parcel, size_t) {
    give_back(static_cast<hd_gpu *>(context)->parcels, parcel);
}

void hd_gpu_free_all(hd_gpu *gpu) {
    drop(gpu->memory, true);
    drop(gpu->parcels, true);
    hd_buffer_free(&gpu->memory.blocks);
    hd_buffer_free(&gpu->parcels.blocks);
    if (gpu->staging) cudaFreeHost(gpu->staging);
}

cudaStream_t hd_gpu_stream(void *context) { return static_cast<hd_gpu *>(context)->stream; }

// Polls, so that the transport's rounds go on while a step runs.
bool hd_gpu_wait(hd_gpu *gpu) {
    cudaError_t state;
    while ((state = cudaStreamQuery(gpu->stream)) == cudaErrorNotReady)
        gpu->store->while_waiting(gpu->store->owner);
    gpu->staging_used = 0;
    return hd_gpu_check(gpu, state, "a kernel") && hd_gpu_ok(gpu);
}

void *hd_gpu_stage(hd_gpu *gpu, size_t bytes) {
    bytes = (bytes + 255) / 256 * 256;
    if (bytes > gpu->staging_bytes - gpu->staging_used) {
        size_t wanted = 2 * (gpu->staging_used + bytes) + (256 << 10);
        if (!hd_gpu_wait(gpu)) return nullptr;
        if (wanted > gpu->staging_bytes && (bytes > gpu->staging_bytes || wanted < 64 << 20) &&
            !grow_staging(gpu, wanted))
            return nullptr;
    }
    gpu->staging_used += bytes;
    return hd_gpu_ok(gpu) ? gpu->staging + gpu->staging_used - bytes : nullptr;
}

const void *hd_gpu_upload(hd_gpu *gpu, const void *staged, size_t bytes) {
    char *copy = (char *)gpu->staged.data + ((const char *)staged - gpu->staging);
    return HD_CUDA(gpu, cudaMemcpyAsync(copy, staged, bytes, cudaMemcpyHostToDevice, gpu->stream))
               ? copy
               : nullptr;
}

// Copies go through pinned memory: one from pageable memory may block until the stream is idle.
constexpr size_t PIECE = 4 << 20;

void hd_gpu_write(void *context, void *to, const void *from, size_t bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    if (!from) (void)HD_CUDA(gpu, cudaMemsetAsync(to, 0, bytes, gpu->stream));
    for (size_t done = 0; from && done < bytes; done += PIECE) {
        size_t piece = bytes - done < PIECE ? bytes - done : PIECE;
        void *staged = hd_gpu_stage(gpu, piece);
        if (!staged) return;
        memcpy(staged, (const char *)from + done, piece);
        (void)HD_CUDA(gpu, cudaMemcpyAsync((char *)to + done, staged, piece, cudaMemcpyHostToDevice,
                                           gpu->stream));
    }
}

void hd_gpu_read(void *context, void *to, const void *from, size_t bytes) {
    auto *gpu = static_cast<hd_gpu *>(context);
    for (size_t done = 0; done < bytes; done += PIECE) {
        size_t piece = bytes - done < PIECE ? bytes - done : PIECE;
        void *staged = hd_gpu_stage(gpu, piece);
        if (!staged ||
            !HD_CUDA(gpu, cudaMemcpyAsync(staged, (const char *)from + done, piece,
                                          cudaMemcpyDeviceToHost, gpu->stream)) ||
            !hd_gpu_wait(gpu))
            return;
        memcpy((char *)to + done, staged, piece);
    }
}
