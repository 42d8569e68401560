/* What a handler can do. Handlers run on CPUs and GPUs, perhaps more than once for an event, so
 * they may depend only on their event, their LP's state and storage, the parameters and tables. */
#ifndef HEDDLE_HANDLER_H
#define HEDDLE_HANDLER_H

#include <heddle/detail/inexact.h>
#include <heddle/detail/lp.h>
#include <heddle/detail/min_max.h>
#include <heddle/math.h>
#include <heddle/random.h>

/* The id of the LP that the handler runs for. */
HD_DEVICE_INLINE hd_lp_id hd_self(const hd_lp *lp) { return lp->self; }

/* The time of the event; 0 in the start handler. */
HD_DEVICE_INLINE double hd_now(const hd_lp *lp) { return lp->now; }

/* The number of LPs of all kinds. */
HD_DEVICE_INLINE uint32_t hd_lp_count(const hd_lp *lp) { return lp->world->lp_count; }

/* Kinds count from 0, in the order of hd_add_kind. */
HD_DEVICE_INLINE uint32_t hd_kind_of(const hd_lp *lp) { return lp->kind; }

/* These convert to any pointer type, as `void *` does in C, also where nvcc compiles them. */
#ifdef __cplusplus
template <class Void> struct hd_pointer {
    Void *address;
#ifdef __CUDACC__
    template <class T> __host__ __device__ operator T *() const { return (T *)address; }
#else
    template <class T> operator T *() const { return static_cast<T *>(address); }
#endif
};
#define HD_READABLE(address) (hd_pointer<const void>{address})
#define HD_WRITABLE(address) (hd_pointer<void>{address})
#else
#define HD_READABLE(address) ((const void *)(address))
#define HD_WRITABLE(address) ((void *)(address))
#endif

/* What set-up gave to hd_set_params, read-only. */
#define hd_params(lp) HD_READABLE((lp)->world->params)

/* What set-up gave to hd_set_table, read-only; NULL for a table that it did not set. */
#define hd_table(lp, index) HD_READABLE((lp)->world->tables[index])

/* What the sender wrote to the result of hd_send_with, read-only; zeros if it sent none. */
#define hd_payload(event) HD_READABLE((event) + 1)

/* The LP's small state, zero at the start. The engine saves it whole. */
#define hd_state(lp) HD_WRITABLE((lp)->state)

/* The LP's large state, zero at the start. Write to it through hd_edit. */
#define hd_storage(lp) HD_READABLE((lp)->storage)

/* hd_send_with, for a payload whose size is not that of a type. */
HD_DEVICE_INLINE void *hd_send_bytes(hd_lp *lp, hd_lp_id to, double delay, uint32_t type,
                                     size_t bytes) {
    double time = lp->now + delay + 0.0; /* adding zero turns -0 into 0 */
    uint64_t depth = time == lp->now && !lp->starting ? lp->depth + 1 : 0;
    uint32_t fault = HD_FAULT_NONE;
    if (HD_UNLIKELY(to >= lp->world->lp_count)) fault = HD_FAULT_NO_SUCH_LP;
    else if (HD_UNLIKELY(!hd_lp_admit_delay(lp, to, delay) || !(time < (double)INFINITY)))
        fault = HD_FAULT_DELAY;
    else if (HD_UNLIKELY(depth > HD_MAX_DEPTH)) fault = HD_FAULT_DEPTH;
    else if (HD_UNLIKELY(lp->sends_left == 0)) fault = HD_FAULT_SENDS;
    else if (HD_UNLIKELY(lp->sent == HD_MAX_SEQUENCE)) fault = HD_FAULT_SEQUENCE;
    if (HD_UNLIKELY(fault)) {
        hd_lp_fault(lp, fault, to, delay);
        return hd_lp_scrap(lp);
    }
    if (HD_UNLIKELY(type > HD_MAX_TYPE || sizeof(hd_event) + bytes > lp->event_bytes)) {
        hd_lp_fault(lp, type > HD_MAX_TYPE ? HD_FAULT_TYPE : HD_FAULT_PAYLOAD, type, (double)bytes);
        return hd_lp_scrap(lp);
    }
    lp->sends_left--;
    hd_event *event = hd_lp_claim_event(lp, delay, time);
    event->time = time;
    event->to = to;
    event->from = lp->self;
    event->tag = depth << HD_DEPTH_SHIFT | lp->sent++ << HD_SEQUENCE_SHIFT |
                 (uint64_t)type << HD_TYPE_SHIFT | lp->anti;
    for (size_t i = sizeof *event / 8; i < lp->event_bytes / 8; i++) ((hd_word *)event)[i] = 0;
    lp->effects = hd_mix(hd_mix(lp->effects, hd_bits_of(time)), (uint64_t)type << 32 | to);
    return event + 1;
}

/* Sends an event with no payload. `type`, 0 to 255, is read back with hd_type. */
HD_DEVICE_INLINE void hd_send_type(hd_lp *lp, hd_lp_id to, double delay, uint32_t type) {
    hd_send_bytes(lp, to, delay, type, 0);
}

/* Sends an event of type 0 with no payload, which LP `to` handles after `delay`. */
HD_DEVICE_INLINE void hd_send(hd_lp *lp, hd_lp_id to, double delay) {
    hd_send_bytes(lp, to, delay, 0, 0);
}

/* Sends an event and returns its zeroed payload, a `T *`. Fill it field by field: assigning a
 * whole struct may copy stray padding bytes. */
#define hd_send_with(lp, to, delay, type, T) ((T *)hd_send_bytes(lp, to, delay, type, sizeof(T)))

/* What `edits` calls of hd_edit, over `bytes` in all, take of a kind's max_journal. */
#define HD_JOURNAL(edits, bytes) ((size_t)(edits)*15 + (bytes))

/* hd_edit, for `bytes` at any address in the storage. */
HD_DEVICE_INLINE void *hd_edit_bytes(hd_lp *lp, const void *address, size_t bytes) {
    uint64_t offset = (uintptr_t)address - (uintptr_t)lp->storage;
    if (HD_UNLIKELY(offset > lp->storage_bytes || bytes > lp->storage_bytes - offset)) {
        hd_lp_fault(lp, HD_FAULT_OUTSIDE, (uint32_t)lp->storage_bytes, (double)bytes);
        return hd_lp_scrap(lp);
    }
    if (lp->starting) return lp->storage + offset;
    uint64_t padded = HD_ROUND8(bytes);
    if (HD_UNLIKELY(padded + 8 > lp->journal_left)) {
        hd_lp_fault(lp, HD_FAULT_JOURNAL, 0, (double)bytes);
        return hd_lp_scrap(lp);
    }
    lp->journal_left -= (uint32_t)padded + 8;
    if (lp->journal) {
        if ((offset | bytes) % 8 == 0) hd_copy_words(lp->journal, address, bytes);
        else memcpy(lp->journal, address, bytes);
        *(hd_word *)(lp->journal + padded) = offset << 32 | bytes;
        lp->journal += padded + 8;
    }
    return lp->storage + offset;
}

/* Journals part of the storage and returns it as a writable `T *`, good until the handler ends. */
#define hd_edit(lp, T, address) hd_edit_array(lp, T, address, 1)

/* The same for `count` items in a row. */
#define hd_edit_array(lp, T, address, count)                                                       \
    ((T *)hd_edit_bytes(lp, 1 ? (address) : (const T *)NULL, sizeof(T) * (count)))

/* hd_record_with, for a record whose size is not that of a type. */
HD_DEVICE_INLINE void *hd_record_bytes(hd_lp *lp, uint32_t type, size_t bytes) {
    if (HD_UNLIKELY(lp->records_left == 0 || type > HD_MAX_TYPE ||
                    sizeof(hd_record_head) + bytes > lp->world->record_bytes)) {
        hd_lp_fault(lp, HD_FAULT_RECORDS, type, (double)bytes);
        return hd_lp_scrap(lp);
    }
    lp->records_left--;
    return hd_lp_record(lp, type);
}

/* Returns a zeroed `T *` that reaches the model's `record` function once the event commits. */
#define hd_record_with(lp, type, T) ((T *)hd_record_bytes(lp, type, sizeof(T)))

/* Stops the run if this event commits, with the model's `faults[code]` and the value. The
 * handler should return next. */
HD_DEVICE_INLINE void hd_fail(hd_lp *lp, uint32_t code, double value) {
    hd_lp_fault(lp, HD_FAULT_MODEL + code, 0, value);
}

/* What hd_assert expands to. */
HD_DEVICE_INLINE bool hd_assert_at(hd_lp *lp, bool holds, uint32_t line) {
    if (HD_UNLIKELY(!holds)) hd_lp_fault(lp, HD_FAULT_ASSERTION, line, 0);
    return holds;
}

/* Stops the run if `condition` is false and this event commits. Use it in place of assert: an event
 * that will be rolled back can meet a state that the model never reaches. It yields the condition,
 * so that the handler can return before it does harm. NDEBUG does not remove it. */
#define hd_assert(lp, condition) hd_assert_at(lp, condition, __LINE__)

/* States what this event cost, for the virtual cluster. An event that says nothing costs 1. */
HD_DEVICE_INLINE void hd_work(hd_lp *lp, uint64_t units) { lp->work = units; }

/* Ends a model's handlers: names the function that starts each LP at time 0, the one that handles
 * an event, and the size of the largest payload. */
#ifdef HD_HANDLERS_ONLY
#define HD_HANDLERS(name, start, handle, payload_bytes)                                            \
    HD_DEVICE_INLINE void hd_model_start(hd_lp *lp) { start(lp); }                                 \
    HD_DEVICE_INLINE void hd_model_handle(hd_lp *lp, const hd_event *event) { handle(lp, event); } \
    enum { HD_EVENT_BYTES = sizeof(hd_event) + HD_ROUND8(payload_bytes) }
#elif defined(__cplusplus)
#define HD_HANDLERS(name, start, handle, payload_bytes)                                            \
    extern "C" const struct hd_kernels name##_kernels
#else
#define HD_HANDLERS(name, start, handle, payload_bytes)                                            \
    extern const struct hd_kernels name##_kernels
#endif

#endif
