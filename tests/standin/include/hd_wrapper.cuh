// The stand-in GPU: the launch, sort and scan wrapper. See standin.h.
#pragma once

#include <cstdint>
#include <cuda_runtime.h>
#include <type_traits>

cudaError_t standin_launch(cudaStream_t stream, uint64_t count, const void *body, size_t bytes,
                           void (*call)(const void *body, uint64_t thread));

template <class Body> cudaError_t hd_launch(cudaStream_t stream, uint64_t count, const Body &body) {
    static_assert(std::is_trivially_copyable_v<Body> && sizeof body <= 4088,
                  "a kernel's arguments are copied bytewise, and may take 4 KiB");
    return standin_launch(stream, count, &body, sizeof body, [](const void *copy, uint64_t thread) {
        (*static_cast<const Body *>(copy))(thread);
    });
}

template <class T> T hd_peek(const T *address) {
    return __atomic_load_n(address, __ATOMIC_RELAXED);
}

#include "kernels/cuda/primitives.cuh"
