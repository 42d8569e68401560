// The memory of all GPUs, and pinned host memory. Beside each bit of a GPU's memory is one that
// says whether it has been given a value.
#pragma once

#include "tests/gpu/machine/races.h"
#include "tests/gpu/ptx/addresses.h"

#include <string>

namespace test_gpu {

// What undefined memory reads as.
constexpr uint64_t GARBAGE = 0xCDCDCDCDCDCDCDCD;
constexpr uint64_t SECTOR_BYTES = 32;

struct Bytes {
    uint8_t *data = nullptr;
    uint8_t *defined = nullptr; // null in host memory, which counts as defined

    Bytes operator+(uint64_t offset) const {
        return {data + offset, defined ? defined + offset : nullptr};
    }
};

// Undefined bits stay so on a GPU, and reach the host as garbage.
void copy_bytes(Bytes to, Bytes from, uint64_t count);

// An allocation, or one GPU's copy of a variable.
class Region {
  public:
    Region(uint64_t first_address, uint64_t byte_count, int owner);
    ~Region();
    Region(const Region &) = delete;
    Region &operator=(const Region &) = delete;

    bool holds(uint64_t start, uint64_t count) const {
        return start - address <= size && count <= size - (start - address);
    }
    Bytes at(uint64_t start) const { return bytes + (start - address); }

    const uint64_t address, size;
    const int device;
    bool is_constant = false, allows_races = false;
    Bytes bytes;
    WordHistory *history = nullptr;
    uint64_t *last_requests = nullptr; // for each sector, the number of the last that touched it

  private:
    uint64_t mapped_bytes;
};

// Zero if the address space has no room.
uint64_t allocate_region(uint64_t bytes, int device);
void free_region(const Region &region);

// The region nearest to an address, which it may not hold; or null. Of a variable, `device`'s copy.
Region *region_near(uint64_t address, int device);

void *allocate_pinned(uint64_t bytes);
// False if that is no pinned allocation.
bool free_pinned(void *address);
bool is_pinned(uint64_t address, uint64_t bytes);
bool is_pageable(uint64_t address);

// Why `device` cannot reach these bytes, as in "beyond an allocation of 8 bytes".
std::string explain_bad_access(uint64_t address, int device);

// Fails, naming `user`, unless the bytes lie in one region of that device.
Bytes device_bytes(const void *address, uint64_t count, int device, const char *user);

} // namespace test_gpu
