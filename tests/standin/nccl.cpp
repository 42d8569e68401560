// The stand-in's NCCL. Ranks meet in shared memory, so they may be threads or processes. Whatever
// one rank sends another passes through one slot, where the receiver compares it with its own call.
#include "tests/standin/machine.h"

#include <atomic>
#include <cstring>
#include <fcntl.h>
#include <memory>
#include <nccl.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>

using namespace standin;

namespace {

constexpr size_t SLOT_BYTES = 1 << 16;

struct Call {
    bool collective;
    ncclDataType_t type;
    size_t count;
};

struct Slot {
    std::atomic<size_t> bytes; // 0 while free
    Call call;
    char data[SLOT_BYTES];
};

struct Meeting {
    std::atomic<int> arrived, refused, duplicates, ranks_on[DEVICES];
    Slot slots[DEVICES][DEVICES];
};

struct Transfer {
    bool sending;
    int peer;
    char *data;
    Call call;
    size_t done = 0;
    size_t bytes() const { return call.count * (call.type == ncclUint64 ? 8 : 1); }
};

struct Link {
    Meeting *meeting;
    int rank, count;
    bool aborted = false;
    int rounds = 0;
    bool connected[DEVICES][2] = {}; // for point-to-point calls, and for collectives
};

} // namespace

struct standin_comm {
    std::shared_ptr<Link> link;
};

namespace {

thread_local const char *last_warning = "";
thread_local int group_depth;
thread_local std::vector<Transfer> group;
thread_local ncclComm_t group_comm;
thread_local cudaStream_t group_stream;

// Moves a piece if it can; returns whether the transfer is complete.
bool move(const Link &link, Transfer &transfer) {
    auto &slots = link.meeting->slots;
    Slot &slot =
        transfer.sending ? slots[link.rank][transfer.peer] : slots[transfer.peer][link.rank];
    size_t waiting = slot.bytes, left = transfer.bytes() - transfer.done;
    if (transfer.sending && !waiting && left) {
        size_t piece = std::min(left, SLOT_BYTES);
        memcpy(slot.data, transfer.data + transfer.done, piece);
        slot.call = transfer.call;
        slot.bytes = piece;
        transfer.done += piece;
    } else if (!transfer.sending && waiting && left) {
        const char *how = slot.call.collective != transfer.call.collective ? "order"
                          : slot.call.type != transfer.call.type           ? "type"
                          : slot.call.count != transfer.call.count         ? "count"
                                                                           : nullptr;
        if (how)
            fail("the NCCL calls of ranks %d and %d differ in %s", transfer.peer, link.rank, how);
        memcpy(transfer.data + transfer.done, slot.data, waiting);
        transfer.done += waiting;
        slot.bytes = 0;
    }
    return transfer.done == transfer.bytes();
}

// Transfers between two ranks match in the order of their calls.
bool move_all(const Link &link, std::vector<Transfer> &transfers) {
    bool blocked[DEVICES][2] = {}, finished = true;
    for (Transfer &transfer : transfers) {
        bool &waits = blocked[transfer.peer][transfer.sending];
        waits = waits || !move(link, transfer);
        finished &= !waits;
    }
    return finished;
}

void submit() {
    if (group_depth || group.empty()) return;
    std::shared_ptr<Link> link = group_comm->link;
    for (const Transfer &transfer : group)
        if (!std::exchange(link->connected[transfer.peer][transfer.call.collective], true) &&
            link->rounds)
            fail("NCCL made a connection during a round, which can deadlock");
    link->rounds++;
    machine().rounds_in_flight++;
    group_stream->has_rounds = true;
    enqueue(group_stream, [link, transfers = std::move(group)]() mutable {
        if (link->aborted) return true;
        if (!move_all(*link, transfers)) return false;
        link->rounds--;
        machine().rounds_in_flight--;
        return true;
    });
    group.clear();
}

void add(const Transfer &transfer, ncclComm_t comm, cudaStream_t stream) {
    if (transfer.peer < 0 || transfer.peer >= comm->link->count) fail("NCCL has no such rank");
    require_allocated(transfer.data, transfer.bytes(), current_device, "an NCCL call");
    group.push_back(transfer);
    group_comm = comm;
    group_stream = stream;
}

ncclResult_t point_to_point(const Transfer &transfer, ncclComm_t comm, cudaStream_t stream) {
    Lock lock(machine().lock);
    if (injected()) return ncclSystemError;
    add(transfer, comm, stream);
    submit();
    return ncclSuccess;
}

void hang_up(ncclComm_t comm) {
    machine().rounds_in_flight -= comm->link->rounds;
    machine().counts.live--;
    comm->link->aborted = true;
    munmap(comm->link->meeting, sizeof(Meeting));
    delete comm;
}

} // namespace

const char *ncclGetErrorString(ncclResult_t) { return "injected failure"; }

const char *ncclGetLastError(ncclComm_t) { return last_warning; }

ncclResult_t ncclGetUniqueId(ncclUniqueId *id) {
    Lock lock(machine().lock);
    if (injected()) return ncclSystemError;
    snprintf(id->internal, sizeof id->internal, "/heddle-standin-%d-%llu", getpid(),
             static_cast<unsigned long long>(machine().counts.calls));
    return ncclSuccess;
}

// Blocks until every rank has called it. An injected failure on one is a failure on all.
ncclResult_t ncclCommInitRank(ncclComm_t *comm, int count, ncclUniqueId id, int rank) {
    int lost = setting("STANDIN_LOST_RANK", -1);
    last_warning = rank == lost ? "no space left in /dev/shm" : "";
    if (rank == lost) return ncclSystemError;
    if (lost >= 0)
        for (;;) pause();
    int file = shm_open(id.internal, O_CREAT | O_RDWR, 0600);
    if (count > DEVICES || file < 0 || ftruncate(file, sizeof(Meeting)) != 0)
        fail("ranks cannot meet");
    auto *meeting = static_cast<Meeting *>(
        mmap(nullptr, sizeof(Meeting), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
    close(file);
    {
        Lock lock(machine().lock);
        meeting->refused += injected();
    }
    meeting->duplicates += meeting->ranks_on[current_device]++;
    if (++meeting->arrived == count) shm_unlink(id.internal);
    while (meeting->arrived < count) sched_yield();
    Lock lock(machine().lock);
    machine().counts.live++;
    *comm = new standin_comm{std::make_shared<Link>(Link{meeting, rank, count})};
    if (!meeting->refused && !meeting->duplicates) return ncclSuccess;
    if (meeting->duplicates) last_warning = "Duplicate GPU detected";
    hang_up(*comm);
    return *last_warning ? ncclInvalidUsage : ncclRemoteError;
}

ncclResult_t ncclCommGetAsyncError(ncclComm_t, ncclResult_t *error) {
    Lock lock(machine().lock);
    *error = machine().fail_at && injected() ? ncclRemoteError : ncclSuccess;
    return ncclSuccess;
}

ncclResult_t ncclCommDestroy(ncclComm_t comm) {
    Lock lock(machine().lock);
    if (comm->link->rounds) fail("ncclCommDestroy would wait forever for a round");
    hang_up(comm);
    return ncclSuccess;
}

ncclResult_t ncclCommAbort(ncclComm_t comm) {
    Lock lock(machine().lock);
    hang_up(comm);
    return ncclSuccess;
}

ncclResult_t ncclGroupStart() {
    group_depth++;
    return ncclSuccess;
}

ncclResult_t ncclGroupEnd() {
    Lock lock(machine().lock);
    group_depth--;
    bool refused = injected();
    if (refused) group.clear();
    submit();
    return refused ? ncclSystemError : ncclSuccess;
}

ncclResult_t ncclSend(const void *data, size_t count, ncclDataType_t type, int peer,
                      ncclComm_t comm, cudaStream_t stream) {
    return point_to_point({true, peer, (char *)data, {false, type, count}}, comm, stream);
}

ncclResult_t ncclRecv(void *data, size_t count, ncclDataType_t type, int peer, ncclComm_t comm,
                      cudaStream_t stream) {
    return point_to_point({false, peer, (char *)data, {false, type, count}}, comm, stream);
}

ncclResult_t ncclAllGather(const void *part, void *all, size_t count, ncclDataType_t type,
                           ncclComm_t comm, cudaStream_t stream) {
    Lock lock(machine().lock);
    if (injected()) return ncclSystemError;
    for (int peer = 0; peer < comm->link->count; peer++) {
        Transfer out{true, peer, (char *)part, {true, type, count}};
        add(out, comm, stream);
        add({false, peer, (char *)all + static_cast<size_t>(peer) * out.bytes(), out.call}, comm,
            stream);
    }
    submit();
    return ncclSuccess;
}
