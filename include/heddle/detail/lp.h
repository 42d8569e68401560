/* What stands behind `hd_lp`. It is in a header only so that handlers inline; models use the
 * functions of <heddle/handler.h> and none of these fields. */
#ifndef HEDDLE_DETAIL_LP_H
#define HEDDLE_DETAIL_LP_H

#include <heddle/detail/event.h>
#include <heddle/detail/exact.h>

enum { HD_MAX_KINDS = 8, HD_MAX_TABLES = 16, HD_MAX_STATISTICS = 64 };

/* A journal holds offsets in 32 bits, and sizes round up to 8. */
#define HD_MAX_STORAGE_BYTES (UINT32_MAX - 7)

/* What is compiled into a model's loops only if the model includes the header for it. */
enum { HD_FEATURE_GROWTH = 1, HD_FEATURE_STOP = 2, HD_FEATURE_SAY = 4 };

typedef struct {
    hd_lp_id first;
    uint32_t cell_bytes; /* the engine's fields and the model's state */
    uint32_t max_sends, max_start_sends, max_records, max_journal;
    uint64_t cell_offset, storage_offset; /* of its first LP, if all LPs lay in a row */
    uint64_t storage_bytes;
} hd_kind_layout;

/* All zero for a kind whose storage does not grow. */
typedef struct {
    uint32_t first_bytes; /* of an LP's storage; the kind's layout has none */
    uint32_t max_growth, max_start_growth;
} hd_kind_growth;

HD_INLINE bool hd_kind_grows(const hd_kind_growth *growth) {
    return growth->max_growth || growth->max_start_growth;
}

/* A count, and then an accumulator. */
enum { HD_MEAN_WORDS = 1 + HD_ACCUMULATOR_WORDS };

/* A statistic, and where its parts lie among a device's sums. */
typedef struct {
    uint32_t declared, type, bins, intervals;
    double low, high, interval;
    uint32_t total;        /* one word: a count, or a level's height */
    uint32_t sum, squares; /* accumulators */
    uint32_t histogram;    /* a word for each bin, one at either end, and hd_stat_at_low */
    uint32_t series;       /* for each interval a word, or else HD_MEAN_WORDS */
    uint32_t end;
} hd_statistic_layout;

/* Everything that a handler can reach beyond its LP. Its pointers are the device's. */
typedef struct {
    const void *params;
    const void *tables[HD_MAX_TABLES];
    const uint64_t *storage_offsets; /* one more than there are LPs; NULL if sizes go by kind */
    char *scrap;                     /* where a refused send, record or edit is written */
    uint64_t seed;
    double lookahead;             /* the least delay of any send */
    double lookahead_between_lps; /* and of one to another LP, which is never less */
    uint32_t lp_count, kind_count, record_bytes, traced;

    uint64_t tie_order; /* HD_TIES_* bits; 0 for the order by sender */
    const hd_statistic_layout *statistics;
    uint64_t *sums; /* a GPU has several copies, so that its threads do not queue at one address */
    uint32_t statistic_count, sum_words, sum_copy_mask;
    double warm_up;
    hd_kind_growth growth[HD_MAX_KINDS];

    /* Anywhere but last, GCC would unroll each search for a kind, which slows every event. */
    hd_kind_layout kinds[HD_MAX_KINDS];
} hd_world;

enum { HD_CELL_HEAD_BYTES = 32 }; /* the engine's fields, before the state */

/* If a kind's storage grows, the last word of its state says by how much it has. A rollback then
 * restores the size with the state. */
HD_INLINE hd_word *hd_grown_bytes(const void *state, const hd_kind_layout *kind) {
    return (hd_word *)((const char *)state + kind->cell_bytes - HD_CELL_HEAD_BYTES) - 1;
}

/* Whether an LP may send to itself with less delay than to others: a *short* send. */
HD_INLINE bool hd_has_short_sends(const hd_world *world) {
    return world->lookahead < world->lookahead_between_lps;
}

/* Room that was reserved before the handler started. */
typedef struct {
    char *next;
#ifdef __CUDACC__
    char *shared; /* once `next` is used, slots come from here */
    unsigned long long *used;
#endif
} hd_outlet;

#ifdef __CUDACC__
/* Adds one to a counter, and returns what it was. The lanes of a warp that are at the same counter
 * share one atomic. */
HD_DEVICE_INLINE unsigned long long hd_count_one_more(unsigned long long *counter) {
    unsigned peers = __match_any_sync(__activemask(), (unsigned long long)counter);
    unsigned before = __popc(peers & ((1u << threadIdx.x % 32) - 1));
    unsigned long long first = before ? 0 : atomicAdd(counter, (unsigned long long)__popc(peers));
    return __shfl_sync(peers, first, __ffs((int)peers) - 1) + before;
}
#endif

HD_DEVICE_INLINE void *hd_outlet_claim(hd_outlet *outlet, size_t bytes) {
    char *slot = outlet->next;
#ifdef __CUDACC__
    outlet->next = NULL;
    return slot ? slot : outlet->shared + hd_count_one_more(outlet->used) * bytes;
#else
    outlet->next += bytes;
    return slot;
#endif
}

/* Heads a record, a fault or a trace entry. Its data follows. */
typedef struct {
    hd_event cause; /* the time is -1 for the start handler */
    uint32_t type, index;
} hd_record_head;

/* The data of a stop is the time at which the run ends. */
enum { HD_RECORD_FAULT = 256, HD_RECORD_TRACE, HD_RECORD_STOP, HD_RECORD_LINE };

/* The data of a record that hd_say made. */
enum { HD_LINE_NUMBERS = 6, HD_LINE_LETTERS = 127, HD_LINES_PER_EVENT = 8 };
typedef struct {
    double numbers[HD_LINE_NUMBERS];
    char format[HD_LINE_LETTERS + 1];
} hd_line;

typedef enum {
    HD_FAULT_NONE,
    HD_FAULT_NO_SUCH_LP,
    HD_FAULT_DELAY,
    HD_FAULT_DEPTH,
    HD_FAULT_SENDS,
    HD_FAULT_SEQUENCE,
    HD_FAULT_TYPE,
    HD_FAULT_PAYLOAD,
    HD_FAULT_RECORDS,
    HD_FAULT_JOURNAL,
    HD_FAULT_OUTSIDE,
    HD_FAULT_ASSERTION,
    HD_FAULT_GROWTH,
    HD_FAULT_ITEM,
    HD_FAULT_PRIORITY,
    HD_FAULT_STATISTIC,
    HD_FAULT_OBSERVATION,
    HD_FAULT_STOP,
    HD_FAULT_NOTES, /* too many stops and lines */
    HD_FAULT_LINE,
    HD_FAULT_MODEL /* plus the model's own code */
} hd_fault_code;

typedef struct {
    uint32_t code, subject;
    double value;
} hd_fault;

/* An event's first Philox block, which a CPU draws for many events at once. */
typedef struct {
    double exponential;
    uint64_t words;
} hd_first_draw;

/* An LP's short sends in one step on a GPU. Its thread can run the earliest in its turn. */
typedef struct {
    hd_event *earliest; /* in the outbox; NULL if there is none */
    double time;        /* of that; infinite if there is none */
    double barrier;     /* the time of the earliest of all the others */
} hd_short_sends;

typedef struct {
    const hd_world *world;
    char *state, *storage;
    char *journal; /* NULL where no rollback can come */
    double now;
    hd_lp_id self, from;
    uint32_t kind, depth;
    uint32_t event_bytes, anti;
    uint32_t sends_left, records_left, records_made, journal_left;
    uint64_t sent, storage_bytes, work, effects;
    bool starting;
    const hd_event *cause;
    hd_outlet events, records;
    hd_fault fault;

    uint64_t stream, words, spare_words;
    uint32_t block, words_left;
    double exponential;
    bool has_exponential;
    uint32_t growth_left; /* set only in a model whose storage grows */
#ifdef __CUDACC__
    hd_short_sends short_sends;
#endif
} hd_lp;

/* Invariant: no send to another LP comes sooner than the lookahead between LPs. The safe horizon
 * rests on that. */
HD_DEVICE_INLINE bool hd_lp_admit_delay(const hd_lp *lp, hd_lp_id to, double delay) {
    if (lp->starting) return delay >= 0;
    if (HD_UNLIKELY(!(delay >= lp->world->lookahead_between_lps)))
        return to == lp->self && delay >= lp->world->lookahead;
    return true;
}

/* Returns room for an event. */
HD_DEVICE_INLINE hd_event *hd_lp_claim_event(hd_lp *lp, double delay, double time) {
    hd_event *event = (hd_event *)hd_outlet_claim(&lp->events, lp->event_bytes);
#ifdef __CUDACC__
    hd_short_sends *sends = &lp->short_sends;
    if (!lp->starting && HD_UNLIKELY(delay < lp->world->lookahead_between_lps)) {
        sends->barrier = fmin(sends->barrier, fmax(sends->time, time));
        if (time < sends->time) sends->earliest = event;
        sends->time = fmin(sends->time, time);
    }
#else
    (void)delay, (void)time;
#endif
    return event;
}

/* Invariant: `subject` and `value` are the same when the event is run again to be undone, or the
 * fault would find no twin. */
HD_DEVICE_INLINE void hd_lp_fault(hd_lp *lp, uint32_t code, uint32_t subject, double value) {
    if (lp->fault.code) return;
    lp->fault.code = code;
    lp->fault.subject = subject;
    lp->fault.value = value;
}

/* After a fault, returns scrap in place of the memory that the handler has asked for. All LPs of a
 * device write there, so what it reads back differs when the event is run again to be undone.
 *
 * Invariant: from here on the call sends and records nothing, or those would find no twins. */
HD_DEVICE_INLINE void *hd_lp_scrap(hd_lp *lp) {
    lp->sends_left = lp->records_left = 0;
    return lp->world->scrap;
}

/* Returns the zeroed data of a new record. */
HD_DEVICE_INLINE void *hd_lp_record(hd_lp *lp, uint32_t type) {
    uint32_t bytes = lp->world->record_bytes;
    hd_record_head *head = (hd_record_head *)hd_outlet_claim(&lp->records, bytes);
    for (size_t i = sizeof *head / 8; i < bytes / 8; i++) ((hd_word *)head)[i] = 0;
    head->cause.time = lp->starting ? -1 : lp->now;
    head->cause.to = lp->self;
    head->cause.from = lp->from;
    head->cause.tag = lp->starting ? 0 : (lp->cause->tag & ~(uint64_t)HD_TAG_ANTI) | lp->anti;
    head->type = type;
    head->index = lp->records_made++;
    return head + 1;
}

#endif
