// The stand-in's kernels, sorts and scans.
#include "tests/standin/machine.h"

#include "hd_wrapper.cuh"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <numeric>
#include <thread>
#include <utility>

using namespace standin;

namespace {

#ifdef __SANITIZE_THREAD__
constexpr uint64_t REAL_THREADS = 3;
#else
constexpr uint64_t REAL_THREADS = 1;
#endif

constexpr size_t SCRATCH_BYTES = 1000;

// CUB sorts what fits one tile with another kernel than the rest.
constexpr uint32_t TILE = 16;
enum Primitive : uintptr_t { SCAN, SMALL_SORT, LARGE_SORT };

// Visits every thread once, in an order that the seed picks.
void run_threads(uint64_t count, const std::function<void(uint64_t)> &body) {
    uint64_t start = machine().random() % count, step = machine().random() % count | 1;
    while (std::gcd(step, count) != 1) step++;
    // Starting threads is slow under ThreadSanitizer, so only some launches get them.
    uint64_t threads = machine().random() % 32 == 0 ? REAL_THREADS : 1;
    auto share = [&](uint64_t first) {
        for (uint64_t i = first; i < count; i += threads) body((start + i * step) % count);
    };
    std::vector<std::thread> others;
    for (uint64_t i = 1; i < std::min(threads, count); i++) others.emplace_back(share, i);
    share(0);
    for (std::thread &other : others) other.join();
}

// False if the caller only asked how much scratch memory it needs.
bool begin_primitive(void *scratch, size_t *scratch_bytes) {
    if (!scratch) *scratch_bytes = SCRATCH_BYTES;
    else require_allocated(scratch, SCRATCH_BYTES, current_device, "scratch memory");
    machine().counts.wrapper_calls += scratch != nullptr;
    return scratch;
}

// Like CUB's, it ends in the other arrays after an odd number of passes, and spoils the first.
template <class Key, class Value>
cudaError_t sort_pairs(void *scratch, size_t *scratch_bytes, Key *keys[2], Value *values[2],
                       uint32_t count, int bits, cudaStream_t stream) {
    Lock lock(machine().lock);
    if (injected()) return cudaErrorUnknown;
    if (!begin_primitive(scratch, scratch_bytes)) return cudaSuccess;
    for (int i = 0; i < 2; i++) {
        require_allocated(keys[i], count * sizeof(Key), current_device, "a sort");
        require_allocated(values[i], count * sizeof(Value), current_device, "a sort");
    }
    if (count) load_kernel((count <= TILE ? SMALL_SORT : LARGE_SORT) + sizeof(Key));
    int passes = (bits + 7) / 8;
    machine().counts.radix_passes += static_cast<uint64_t>(passes);
    Key *in_keys = keys[0];
    Value *in_values = values[0];
    if (passes % 2) std::swap(keys[0], keys[1]), std::swap(values[0], values[1]);
    enqueue(stream, [=, out_keys = keys[0], out_values = values[0]] {
        Key mask = static_cast<Key>(~Key{0} >> (8 * sizeof(Key) - static_cast<size_t>(bits)));
        std::vector<std::pair<Key, Value>> pairs(count);
        for (uint32_t i = 0; i < count; i++) pairs[i] = {in_keys[i], in_values[i]};
        std::stable_sort(pairs.begin(), pairs.end(), [=](const auto &a, const auto &b) {
            return (a.first & mask) < (b.first & mask);
        });
        memset(in_values, 0xEE, count * sizeof(Value));
        for (uint32_t i = 0; i < count; i++) std::tie(out_keys[i], out_values[i]) = pairs[i];
        return true;
    });
    return cudaSuccess;
}

} // namespace

long long clock64() { return std::chrono::steady_clock::now().time_since_epoch().count(); }

cudaError_t standin_launch(cudaStream_t stream, uint64_t count, const void *body, size_t bytes,
                           void (*call)(const void *body, uint64_t thread)) {
    if (count == 0) return cudaSuccess;
    Lock lock(machine().lock);
    if (injected()) return cudaErrorUnknown;
    std::vector<uint64_t> arguments(bytes / 8 + 1);
    memcpy(arguments.data(), body, bytes);
    forbid_pageable(body, bytes, "a kernel was given");
    load_kernel(reinterpret_cast<uintptr_t>(call));
    machine().counts.wrapper_calls++;
    enqueue(stream, [=] {
        run_threads(count, [&](uint64_t thread) { call(arguments.data(), thread); });
        return true;
    });
    return cudaSuccess;
}

cudaError_t hd_sort_pairs(void *scratch, size_t *scratch_bytes, uint32_t *keys[2],
                          uint64_t *values[2], uint32_t count, int bits, cudaStream_t stream) {
    return sort_pairs(scratch, scratch_bytes, keys, values, count, bits, stream);
}

cudaError_t hd_sort_pairs(void *scratch, size_t *scratch_bytes, uint64_t *keys[2],
                          uint32_t *values[2], uint32_t count, int bits, cudaStream_t stream) {
    return sort_pairs(scratch, scratch_bytes, keys, values, count, bits, stream);
}

cudaError_t hd_exclusive_sum(void *scratch, size_t *scratch_bytes, uint64_t *values, uint32_t count,
                             cudaStream_t stream) {
    Lock lock(machine().lock);
    if (injected()) return cudaErrorUnknown;
    if (!begin_primitive(scratch, scratch_bytes)) return cudaSuccess;
    require_allocated(values, count * sizeof *values, current_device, "a scan");
    load_kernel(SCAN);
    enqueue(stream, [=] {
        for (uint64_t i = 0, sum = 0; i < count; i++) sum += std::exchange(values[i], sum);
        return true;
    });
    return cudaSuccess;
}
