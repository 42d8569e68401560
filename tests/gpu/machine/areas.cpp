#include "tests/gpu/machine/areas.h"

#include <cstdio>

namespace test_gpu {
namespace {

// One lane's access.
struct Attempt {
    Warp &warp;
    const Instruction &instruction;
    Use use;
    unsigned lane;
    uint64_t address;

    [[noreturn]] void refuse(const std::string &why) const {
        char what[96];
        snprintf(what, sizeof what, "a %s of %u bytes at 0x%lx is ",
                 use == Use::read ? "read" : "write", size_of_access(instruction), address);
        fault(warp, instruction, lane, what + why);
    }

    // Refuses the access unless it lies in the area.
    Area within(const Area &area, const char *why_not) const {
        uint64_t offset = address - area.address;
        if (offset >= area.size || area.size - offset < size_of_access(instruction))
            refuse(why_not);
        return area;
    }
};

Area in_global_memory(const Attempt &attempt) {
    const Launch &launch = *attempt.warp.launch;
    uint64_t address = attempt.address, size = size_of_access(attempt.instruction);
    int device = launch.request.device;
    const Region *region = region_near(address, device);
    if (!region && is_pinned(address, size))
        return {address, size, {reinterpret_cast<uint8_t *>(address)}};
    if (!region || region->device != device || !region->holds(address, size))
        attempt.refuse(explain_bad_access(address, device));

    Area area = {region->address, region->size, region->bytes};
    if (region->is_constant) {
        if (attempt.use == Use::write) attempt.refuse("in constant memory");
        return area;
    }
    if (attempt.instruction.space == Space::constant) attempt.refuse("in another address space");
    area.last_requests = region->last_requests;
    area.history = launch.checks_races && !region->allows_races ? region->history : nullptr;
    area.horizon = launch.order.started;
    return area;
}

// A block gets each variable when it first uses it.
Area in_shared_memory(const Attempt &attempt, uint64_t window) {
    const Launch &launch = *attempt.warp.launch;
    Block &block = *attempt.warp.block;
    const std::vector<uint32_t> &sizes = launch.request.module->shared_sizes();
    uint64_t number = (attempt.address - window) / SHARED_STRIDE;
    if (number >= sizes.size()) attempt.refuse("outside shared memory");
    uint32_t size =
        number == Module::DYNAMIC_SHARED ? launch.request.dynamic_shared_bytes : sizes[number];

    if (number >= block.shared.size()) block.shared.resize(number + 1);
    SharedVariable &variable = block.shared[number];
    if (!std::exchange(variable.in_use, true)) variable.defined.assign(size, 0);
    if (variable.data.size() < size) {
        variable.data.resize(size);
        variable.history.resize(size / 4 + 1);
    }
    return attempt.within({.address = window + number * SHARED_STRIDE,
                           .size = size,
                           .bytes = {variable.data.data(), variable.defined.data()},
                           .history = launch.checks_races ? variable.history.data() : nullptr,
                           .horizon = block.order.barrier},
                          "outside shared memory");
}

Area on_stack(const Attempt &attempt, uint64_t window) {
    Warp &warp = attempt.warp;
    const Path &path = warp.paths.back();
    uint64_t top = path.stack_address + path.function->frame_bytes;
    return attempt.within({window, top, warp.stack_of(0), warp.stack_bytes},
                          "outside the thread's stack");
}

Area among_parameters(const Attempt &attempt, uint64_t window) {
    const std::vector<uint8_t> &parameters = attempt.warp.launch->request.parameters;
    if (attempt.use == Use::write) attempt.refuse("among the kernel's parameters");
    return attempt.within({window, parameters.size(), {const_cast<uint8_t *>(parameters.data())}},
                          "outside the kernel's parameters");
}

Area find_area(const Attempt &attempt) {
    Space space = attempt.instruction.space;
    uint64_t window = 0;
    if (space == Space::generic) {
        window = attempt.address / WINDOW_BYTES * WINDOW_BYTES;
        for (Space windowed : {Space::shared, Space::local, Space::parameter})
            if (window == window_of(windowed)) space = windowed;
    }
    switch (space) {
    case Space::shared: return in_shared_memory(attempt, window);
    case Space::local: return on_stack(attempt, window);
    case Space::parameter: return among_parameters(attempt, window);
    default: return in_global_memory(attempt);
    }
}

} // namespace

Reach reach(Warp &warp, const Instruction &instruction, Use use, const uint64_t *bases,
            Lanes lanes) {
    // Addresses in shared memory have 32 bits.
    const uint64_t address_bits = instruction.space == Space::shared ? UINT32_MAX : ALL_BITS;
    const auto displacement = static_cast<uint64_t>(instruction.offset);
    const uint64_t size = size_of_access(instruction);
    auto address_of = [=](unsigned lane) { return (bases[lane] + displacement) & address_bits; };
    auto attempt_of = [&](unsigned lane) {
        return Attempt{warp, instruction, use, lane, address_of(lane)};
    };

    Reach reached;
    reached.area = find_area(attempt_of(first_of(lanes)));
    const uint64_t start = reached.area.address, last_offset = reached.area.size - size;
    uint64_t bits_of_any = 0, any_outside = 0;
    for_each_lane(lanes, [&](unsigned lane) {
        uint64_t offset = reached.offsets.lane[lane] = address_of(lane) - start;
        bits_of_any |= address_of(lane);
        any_outside |= offset > last_offset;
    });

    reached.lanes = lanes;
    if (any_outside || bits_of_any & (size - 1)) {
        for (unsigned lane : Each{lanes}) {
            if (address_of(lane) & (size - 1)) attempt_of(lane).refuse("misaligned");
            if (reached.offsets.lane[lane] > last_offset) reached.lanes &= ~only(lane);
        }
    }
    if (uint64_t stride = reached.area.bytes_per_lane)
        for (unsigned lane : Each{lanes}) reached.offsets.lane[lane] += lane * stride;
    return reached;
}

} // namespace test_gpu
