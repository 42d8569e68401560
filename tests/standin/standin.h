// A stand-in for four GPUs, on which the CUDA sources run under g++. It exists to fail where a
// real GPU would, and aborts with a message on:
//
// - host code that touches device memory, and a kernel that touches another device's (the pages
//   are protected), or that is given a pointer to pageable host memory;
// - a copy outside an allocation, or a write just beyond one;
// - NCCL calls that differ between ranks in order, count or type, and an allocation during a round.
//
// Other faults show as wrong results: stream work is deferred until it is waited for, new memory
// holds garbage, and a kernel's threads run in shuffled order, or some at once under
// ThreadSanitizer.
#pragma once

#include <cstdint>

namespace standin {

constexpr int DEVICES = 4;

struct Counts {
    uint64_t calls;         // of CUDA and NCCL that can fail
    uint64_t wrapper_calls; // launches, sorts and scans
    uint64_t radix_passes, waits, allocations;
    uint64_t bytes_to_device, bytes_to_host;
    uint64_t live; // allocations, streams, events and communicators
};

Counts counts();
void seed(uint64_t value);

// Makes the nth call from now fail, counting from 1; 0 makes none fail.
void fail_call(uint64_t n);
bool has_failed_call();

} // namespace standin
