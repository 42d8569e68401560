// The back end for one GPU.
#include "kernels/cuda/gpu.cuh"

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#ifdef HEDDLE_NCCL
extern "C" const hd_gpu_transport hd_nccl_transport;
#define TRANSPORT (&hd_nccl_transport)
#else
#define TRANSPORT nullptr
#endif

hd_balance_offload hd_gpu_balance; // the host layer's, like the transport

namespace {

// CUDA lists the fastest GPUs first, so those that are too old for this build come last.
uint32_t count_usable(int devices, hd_error *error) {
    constexpr int BUILT_FOR[] = {__CUDA_ARCH_LIST__}; // ascending; 750 is 7.5
    for (int i = 0; i < devices; i++) {
        cudaDeviceProp gpu = {};
        if (cudaGetDeviceProperties(&gpu, i) != cudaSuccess ||
            100 * gpu.major + 10 * gpu.minor >= BUILT_FOR[0])
            continue;
        if (i == 0)
            hd_error_record(error, HD_FAILED,
                            "the %s has compute capability %d.%d, and this build needs %d.%d "
                            "(see CMAKE_CUDA_ARCHITECTURES)",
                            gpu.name, gpu.major, gpu.minor, BUILT_FOR[0] / 100,
                            BUILT_FOR[0] / 10 % 10);
        return (uint32_t)i;
    }
    return (uint32_t)devices;
}

uint32_t count(hd_error *error) {
    int devices = 0; // left unwritten when there is no driver
    cudaError_t result = cudaGetDeviceCount(&devices);
    if (result == cudaSuccess && devices > 0) return count_usable(devices, error);
    int driver = 0;
    cudaDriverGetVersion(&driver);
    cudaGetLastError();
    hd_error_record(error, HD_FAILED, "%s",
                    driver == 0             ? "no NVIDIA driver is installed"
                    : result == cudaSuccess ? "no GPU is visible"
                                            : cudaGetErrorString(result));
    return 0;
}

void describe(uint32_t ordinal, hd_device_info *info) {
    cudaDeviceProp properties = {};
    cudaError_t result = cudaGetDeviceProperties(&properties, (int)ordinal);
    snprintf(info->name, sizeof info->name, "%s",
             result == cudaSuccess ? properties.name : cudaGetErrorString(result));
    info->memory = result == cudaSuccess ? properties.totalGlobalMem : UINT64_MAX / 4;
}

void enter(void *context) {
    auto *gpu = static_cast<hd_gpu *>(context);
    hd_gpu_check(gpu, cudaSetDevice(gpu->ordinal), "cudaSetDevice");
}

void close(void *context) {
    auto *gpu = static_cast<hd_gpu *>(context);
    if (gpu->stream) {
        cudaStreamSynchronize(gpu->stream);
        cudaStreamDestroy(gpu->stream);
    }
    hd_gpu_free_all(gpu);
    if (gpu->report) cudaFreeHost(gpu->report);
    hd_buffer_free(&gpu->inbox);
    free(gpu);
}

void note_bounds(hd_gpu *gpu) {
    const hd_world &world = gpu->store->view.world;
    for (const hd_kind_layout *kind = world.kinds; kind < world.kinds + world.kind_count; kind++) {
        gpu->most_sends = std::max(gpu->most_sends, kind->max_sends);
        gpu->most_start_sends = std::max(gpu->most_start_sends, kind->max_start_sends);
        gpu->most_records = std::max(gpu->most_records, kind->max_records);
        gpu->entry_bytes =
            std::max(gpu->entry_bytes, hd_entry_bytes(kind, gpu->store->event_bytes));
    }
    gpu->event_scale = gpu->record_scale = gpu->history_scale = 1;
}

// A display or another process may hold much of the GPU, and history must not count on that part.
bool fit_limit(hd_gpu *gpu) {
    size_t free_bytes = 0, total_bytes = 0;
    if (!HD_CUDA(gpu, cudaMemGetInfo(&free_bytes, &total_bytes))) return false;
    hd_memory &memory = gpu->store->memory;
    memory.limit = std::min<uint64_t>(memory.limit, free_bytes / 10 * 9);
    return true;
}

void *open(hd_store *store, const hd_kernels *kernels, uint32_t ordinal) {
    auto *gpu = static_cast<hd_gpu *>(calloc(1, sizeof(hd_gpu)));
    if (!gpu) {
        (void)hd_out_of_memory(store->memory.error);
        return nullptr;
    }
    gpu->store = store;
    gpu->kernels = kernels->gpu;
    gpu->ordinal = (int)ordinal;
    store->memory.allocate = hd_gpu_allocate;
    store->memory.release = hd_gpu_release;
    store->memory.context = gpu;
    note_bounds(gpu);
    if (HD_CUDA(gpu, cudaSetDevice(gpu->ordinal)) && fit_limit(gpu) &&
        HD_CUDA(gpu, cudaStreamCreateWithFlags(&gpu->stream, cudaStreamNonBlocking)) &&
        hd_gpu_open_summary(gpu))
        return gpu;
    close(gpu);
    return nullptr;
}

// A step's launches and its wait take about as long as this many light events. That is an
// estimate, from 40 microseconds and a billion events a second.
constexpr double STEP_COST = 40000;

} // namespace

extern "C" const hd_backend hd_cuda_backend = {"cuda",
                                               STEP_COST,
                                               32,
                                               8192,
                                               false,
                                               count,
                                               describe,
                                               open,
                                               close,
                                               enter,
                                               hd_gpu_write,
                                               hd_gpu_read,
                                               hd_gpu_step,
                                               hd_gpu_pack_events,
                                               hd_gpu_pack_block,
                                               hd_gpu_pack_loads,
                                               hd_gpu_parcel_free,
                                               hd_gpu_accept,
                                               hd_gpu_unpack_block,
                                               TRANSPORT,
                                               hd_gpu_balance};
