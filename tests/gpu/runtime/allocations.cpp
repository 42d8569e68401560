// Allocating and freeing device memory and pinned memory.
#include "tests/gpu/machine/memory.h"
#include "tests/gpu/runtime/streams.h"

using namespace test_gpu;

namespace {

uint64_t free_memory() {
    auto left_by_others =
        static_cast<uint64_t>(setting("HEDDLE_PTX_FREE_MIB", DEVICE_MEMORY >> 20));
    return (left_by_others << 20) - state().devices[current_device].bytes_in_use;
}

cudaError_t allocate(void **address, size_t bytes) {
    bool refused = is_failure_injected() || bytes > free_memory();
    uint64_t start = refused ? 0 : allocate_region(bytes, current_device);
    if (!start) return record_error(cudaErrorMemoryAllocation);
    *address = reinterpret_cast<void *>(start);
    state().devices[current_device].bytes_in_use += bytes;
    state().devices[current_device].allocations++;
    state().counts.allocations++;
    state().counts.live++;
    return cudaSuccess;
}

Region &allocation_at(const void *address) {
    auto start = reinterpret_cast<uintptr_t>(address);
    Region *region = region_near(start, current_device);
    if (!region || region->address != start || start < FIRST_ALLOCATION - ALLOCATION_STRIDE)
        fail("cudaFree of no allocation");
    return *region;
}

void release(const Region &region) {
    Device &device = state().devices[region.device];
    device.bytes_in_use -= region.size;
    if (--device.allocations == 0) device = {};
    state().counts.live--;
    free_region(region);
}

} // namespace

extern "C" void hd_annotate_benign_races(const void *allocation) {
    Lock lock;
    allocation_at(allocation).allows_races = true;
}

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total_bytes) {
    TEST_GPU_ENTER();
    *free_bytes = free_memory();
    *total_bytes = DEVICE_MEMORY;
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **address, size_t bytes) {
    Lock lock;
    forbid_during_round("cudaMalloc");
    return allocate(address, bytes);
}

cudaError_t cudaFree(void *address) {
    if (!address) return cudaSuccess;
    Lock lock;
    forbid_during_round("cudaFree");
    finish_device(allocation_at(address).device);
    release(allocation_at(address));
    return cudaSuccess;
}

// A pool that has to grow allocates like cudaMalloc.
cudaError_t cudaMallocAsync(void **address, size_t bytes, cudaStream_t) {
    Lock lock;
    forbid_during_round("cudaMallocAsync");
    return allocate(address, bytes);
}

cudaError_t cudaFreeAsync(void *address, cudaStream_t stream) {
    Lock lock;
    enqueue(stream, current_device, [address] {
        release(allocation_at(address));
        return true;
    });
    return cudaSuccess;
}

cudaError_t cudaMallocHost(void **address, size_t bytes) {
    Lock lock;
    forbid_during_round("cudaMallocHost");
    if (is_failure_injected()) return record_error(cudaErrorMemoryAllocation);
    *address = allocate_pinned(bytes);
    state().counts.allocations++;
    state().counts.live++;
    return cudaSuccess;
}

cudaError_t cudaHostAlloc(void **address, size_t bytes, unsigned) {
    return cudaMallocHost(address, bytes);
}

cudaError_t cudaFreeHost(void *address) {
    if (!address) return cudaSuccess;
    Lock lock;
    forbid_during_round("cudaFreeHost");
    finish_device(current_device);
    if (!free_pinned(address)) fail("cudaFreeHost of no allocation");
    state().counts.live--;
    return cudaSuccess;
}

cudaError_t cudaHostGetDevicePointer(void **on_device, void *on_host, unsigned) {
    TEST_GPU_ENTER();
    if (!is_pinned(reinterpret_cast<uintptr_t>(on_host), 1))
        return record_error(cudaErrorInvalidValue);
    *on_device = on_host;
    return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes *attributes, const void *pointer) {
    TEST_GPU_ENTER();
    auto address = reinterpret_cast<uintptr_t>(pointer);
    const Region *region = region_near(address, current_device);
    bool pinned = is_pinned(address, 1);
    *attributes = {};
    attributes->type = region   ? cudaMemoryTypeDevice
                       : pinned ? cudaMemoryTypeHost
                                : cudaMemoryTypeUnregistered;
    attributes->device = region ? region->device : current_device;
    if (region || pinned) attributes->devicePointer = const_cast<void *>(pointer);
    if (!region) attributes->hostPointer = const_cast<void *>(pointer);
    return cudaSuccess;
}
