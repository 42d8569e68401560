// A stand-in for four GPUs, on which the CUDA sources run under g++. It exists to fail where a
// real GPU would, and aborts with a message on:
//
// - host code that touches device memory, and a kernel that touches another device's (the pages
//   are protected);
// - a pointer to pageable host memory, among a kernel's arguments or in what is copied to a device;
// - a copy outside an allocation, a write just beyond one, or a handler's misaligned access;
// - NCCL calls that differ between ranks in order, count or type;
// - during a round, whatever may synchronise a GPU: an allocation, the first launch of a kernel,
// and
//   NCCL's first use of a connection.
//
// Other faults show as wrong results: stream work is deferred until it is waited for, new memory
// holds garbage, and a kernel's threads run in shuffled order, or some at once under
// ThreadSanitizer.
//
// The environment can describe a worse machine:
//
//   STANDIN_GPUS        how many there are
//   STANDIN_CAPABILITY  theirs, such as 61
//   STANDIN_FREE_MIB    the memory that other programs have left on each
//   STANDIN_LOST_RANK   fails in ncclCommInitRank, where the other ranks then stay for good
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
