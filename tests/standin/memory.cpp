// The stand-in's memory: a protected region for each device.
#include "tests/standin/machine.h"

#include <csignal>
#include <cstring>
#include <map>
#include <sanitizer/asan_interface.h>
#include <set>
#include <sys/mman.h>
#include <unistd.h>

namespace standin {
namespace {

constexpr size_t REGION = size_t{4} << 30, GUARD = 256, PAGE = 4096;
constexpr unsigned char GARBAGE = 0xCD, CANARY = 0xA5;

struct Device {
    std::map<char *, size_t> allocations;
    std::set<uintptr_t> kernels;
    size_t used = 0, in_use = 0;
    int opened = 0;
    int key = -1; // a protection key, where the processor has them: far cheaper than mprotect
};

Device devices[DEVICES];
std::map<const char *, size_t> pinned;
char *regions;
thread_local int running_device = -1;
struct sigaction earlier_handler;

void on_fault(int, siginfo_t *info, void *) {
    if (device_of(info->si_addr) < 0) {
        sigaction(SIGSEGV, &earlier_handler, nullptr);
        return;
    }
    fail(running_device < 0 ? "host code touched device memory"
                            : "a kernel touched another device's memory");
}

char *region_of(int device) {
    if (!regions) {
        // A spare region comes first, since a block's place may point before its allocation.
        regions =
            REGION + static_cast<char *>(mmap(nullptr, (DEVICES + 1) * REGION, PROT_NONE,
                                              MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
        for (int i = 0; i < DEVICES; i++) {
            devices[i].key = pkey_alloc(0, PKEY_DISABLE_ACCESS);
            if (devices[i].key >= 0)
                pkey_mprotect(regions + static_cast<size_t>(i) * REGION, REGION,
                              PROT_READ | PROT_WRITE, devices[i].key);
        }
        struct sigaction action = {};
        action.sa_sigaction = on_fault;
        action.sa_flags = SA_SIGINFO;
        sigaction(SIGSEGV, &action, &earlier_handler);
    }
    return regions + static_cast<size_t>(device) * REGION;
}

void protect(int device, int access) {
    if (devices[device].key >= 0)
        pkey_set(devices[device].key, access == PROT_NONE ? PKEY_DISABLE_ACCESS : 0);
    else mprotect(region_of(device), (devices[device].used + PAGE - 1) / PAGE * PAGE, access);
}

size_t free_memory(const Device &device) {
    return (static_cast<size_t>(setting("STANDIN_FREE_MIB", REGION >> 20)) << 20) - device.in_use;
}

void forbid_in_round(const char *call) {
    if (machine().rounds_in_flight) fail("%s during a round of NCCL, which can deadlock", call);
}

} // namespace

Access::Access(int index) : device(index) {
    if (!devices[device].opened++) protect(device, PROT_READ | PROT_WRITE);
    running_device = device;
}

Access::~Access() {
    if (--devices[device].opened) return;
    protect(device, PROT_NONE);
    running_device = -1;
}

int device_of(const void *address) {
    uintptr_t offset = reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(regions);
    return regions && offset < DEVICES * REGION ? static_cast<int>(offset / REGION) : -1;
}

bool is_pinned(const void *address) {
    auto after = pinned.upper_bound(static_cast<const char *>(address));
    return after != pinned.begin() && address < std::prev(after)->first + std::prev(after)->second;
}

// A word that is the address of resident host memory is taken for a pointer to it. The low half of
// a real one is hardly ever tiny, unlike that of a small field beside padding.
void forbid_pageable(const void *words, size_t bytes, const char *what) {
    for (size_t at = 0; at + 8 <= bytes; at += 8) {
        uint64_t word;
        memcpy(&word, static_cast<const char *>(words) + at, 8);
        auto *address = reinterpret_cast<void *>(word);
        unsigned char resident;
        if (word < uint64_t{5} << 44 || static_cast<uint32_t>(word) < 1 << 17 ||
            word >= uint64_t{1} << 47 || device_of(address) >= 0 || is_pinned(address))
            continue;
        if (mincore(reinterpret_cast<void *>(word / PAGE * PAGE), 1, &resident) == 0 &&
            resident & 1)
            fail("%s a pointer to pageable host memory", what);
    }
}

void load_kernel(uintptr_t kernel) {
    if (devices[current_device].kernels.insert(kernel).second)
        forbid_in_round("the first launch of a kernel");
}

void require_allocated(const void *address, size_t bytes, int device, const char *what) {
    auto &allocations = devices[device].allocations;
    auto *start = static_cast<char *>(const_cast<void *>(address));
    auto after = allocations.upper_bound(start);
    if (after == allocations.begin() ||
        start + bytes > std::prev(after)->first + std::prev(after)->second)
        fail("%s reaches outside the allocations of device %d", what, device);
}

} // namespace standin

using namespace standin;

cudaError_t cudaMemGetInfo(size_t *free_bytes, size_t *total_bytes) {
    Lock lock(machine().lock);
    if (injected()) return cudaErrorUnknown;
    *free_bytes = free_memory(devices[current_device]);
    *total_bytes = REGION;
    return cudaSuccess;
}

cudaError_t cudaMalloc(void **address, size_t bytes) {
    Lock lock(machine().lock);
    forbid_in_round("cudaMalloc");
    Device &device = devices[current_device];
    size_t padded = (bytes + 2 * GUARD - 1) / GUARD * GUARD;
    if (injected() || padded > REGION - device.used || bytes > free_memory(device))
        return cudaErrorMemoryAllocation;
    char *start = region_of(current_device) + device.used;
    device.used += padded;
    device.in_use += bytes;
    device.allocations[start] = bytes;
    Access access(current_device);
    ASAN_UNPOISON_MEMORY_REGION(start, padded);
    memset(start, GARBAGE, bytes);
    memset(start + bytes, CANARY, GUARD);
    ASAN_POISON_MEMORY_REGION(start + bytes, padded - bytes);
    machine().counts.allocations++;
    machine().counts.live++;
    *address = start;
    return cudaSuccess;
}

cudaError_t cudaFree(void *address) {
    Lock lock(machine().lock);
    forbid_in_round("cudaFree");
    auto *start = static_cast<char *>(address);
    int index = device_of(start);
    if (index < 0 || !devices[index].allocations.count(start)) fail("cudaFree of no allocation");
    finish_device(index);
    Device &device = devices[index];
    {
        Access access(index);
        size_t bytes = device.allocations[start];
        ASAN_UNPOISON_MEMORY_REGION(start + bytes, GUARD);
        for (size_t i = 0; i < GUARD; i++)
            if (static_cast<unsigned char>(start[bytes + i]) != CANARY)
                fail("a kernel wrote beyond an allocation of %zu bytes", bytes);
        ASAN_POISON_MEMORY_REGION(start, bytes + GUARD);
    }
    device.in_use -= device.allocations[start];
    device.allocations.erase(start);
    machine().counts.live--;
    if (!device.allocations.empty()) return cudaSuccess;
    madvise(region_of(index), device.used, MADV_DONTNEED);
    device.used = 0;
    device.kernels.clear();
    return cudaSuccess;
}

cudaError_t cudaMallocHost(void **address, size_t bytes) {
    Lock lock(machine().lock);
    forbid_in_round("cudaMallocHost");
    if (injected()) return cudaErrorMemoryAllocation;
    *address = memset(new char[bytes], GARBAGE, bytes);
    pinned[static_cast<char *>(*address)] = bytes;
    machine().counts.allocations++;
    machine().counts.live++;
    return cudaSuccess;
}

cudaError_t cudaFreeHost(void *address) {
    Lock lock(machine().lock);
    forbid_in_round("cudaFreeHost");
    if (!pinned.erase(static_cast<char *>(address))) fail("cudaFreeHost of no allocation");
    delete[] static_cast<char *>(address);
    machine().counts.live--;
    return cudaSuccess;
}
