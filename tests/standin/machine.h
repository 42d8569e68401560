// What the parts of the stand-in share. One lock guards it all, so one device runs at a time.
#pragma once

#include "tests/standin/standin.h"

#include <cuda_runtime.h>
#include <deque>
#include <functional>
#include <mutex>
#include <random>

struct standin_stream {
    int device;
    std::deque<std::function<bool()>> work; // each returns whether it has finished
    uint64_t finished = 0;
    unsigned asked = 0; // times, since it was last idle
    bool has_rounds = false;
};

namespace standin {

struct Machine {
    std::recursive_mutex lock;
    Counts counts{};
    std::mt19937_64 random{1};
    uint64_t fail_at = 0;
    int rounds_in_flight = 0;
};

Machine &machine();
using Lock = std::lock_guard<std::recursive_mutex>;
extern thread_local int current_device;

[[noreturn]] void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Counts a call, and says whether it is the one that should fail.
bool injected();

// A variable of the environment; standin.h lists them.
int setting(const char *name, int otherwise);

// Makes a device's memory accessible while its work runs.
struct Access {
    explicit Access(int device);
    ~Access();
    Access(const Access &) = delete;
    Access &operator=(const Access &) = delete;
    int device;
};

int device_of(const void *address); // -1 for host memory
bool is_pinned(const void *address);
void forbid_pageable(const void *words, size_t bytes, const char *what);
void require_allocated(const void *address, size_t bytes, int device, const char *what);

// Kernels stay loaded until all of the device's memory is freed.
void load_kernel(uintptr_t kernel);

void enqueue(cudaStream_t stream, std::function<bool()> work);
void finish_device(int device);

} // namespace standin
