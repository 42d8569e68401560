#include "emulator/runtime/op_log.h"

#include "emulator/runtime/job.h"

enum { OPS_PER_PAGE = 64 };

#define NO_DEPENDENCY UINT32_MAX

typedef struct emu_logged_op {
    uint64_t amount;
    uint32_t peer, tag;
    uint32_t first; /* its first dependency: twice the operation, plus what it waits for */
    uint16_t label;
    uint8_t kind, flags;
} emu_logged_op;

static emu_logged_op *op_at(const emu_op_log *log, uint32_t place) {
    bool is_on_last_page = place / OPS_PER_PAGE == (log->count - 1) / OPS_PER_PAGE;
    emu_log_page page = is_on_last_page ? log->last_page : log->pages.pooled[place / OPS_PER_PAGE];
    return &page.ops[place % OPS_PER_PAGE];
}

static void add_page(emu_op_log *log) {
    if (log->count >= REPLAY_MAX_OPS)
        emu_fail("a rank reaches the trace's limit of %d operations; emulate fewer steps",
                 REPLAY_MAX_OPS);
    log->last_page.ops = emu_pool_take(OPS_PER_PAGE * sizeof(emu_logged_op));
    emu_pooled_append(&log->pages, log->last_page);
}

static emu_logged_op logged(replay_op op, uint16_t label, uint32_t first) {
    return (emu_logged_op){op.amount, op.peer, op.tag, first, label, op.kind, op.flags};
}

uint32_t emu_log_add(emu_op_log *log, replay_op op, uint16_t label,
                     const emu_dependency *dependencies, size_t count) {
    if (log->count % OPS_PER_PAGE == 0) add_page(log);
    uint32_t place = log->count++;
    uint32_t first = count ? 2 * dependencies[0].op + dependencies[0].until : NO_DEPENDENCY;
    log->last_page.ops[place % OPS_PER_PAGE] = logged(op, label, first);
    for (size_t i = 1; i < count; i++)
        emu_pooled_append(&log->further_links,
                          (replay_link){dependencies[i].op, 2 * place + dependencies[i].until});
    log->dependencies += count;
    return place;
}

void emu_log_rewrite(emu_op_log *log, uint32_t place, replay_op op) {
    emu_logged_op *old = op_at(log, place);
    *old = logged(op, old->label, old->first);
}

uint16_t emu_log_label(const emu_op_log *log, uint32_t place) { return op_at(log, place)->label; }

void emu_log_copy(const emu_op_log *log, replay_draft *draft) {
    if (!replay_reserve(&draft->ops, log->count) || !replay_reserve(&draft->labels, log->count) ||
        !replay_reserve(&draft->links, log->dependencies))
        emu_out_of_memory(log->count * sizeof(replay_op));
    size_t further = 0;
    for (uint32_t place = 0; place < log->count; place++) {
        const emu_logged_op *op = op_at(log, place);
        draft->ops.items[place] =
            (replay_op){op->amount, op->peer, op->tag, .kind = op->kind, .flags = op->flags};
        draft->labels.items[place] = op->label;
        if (op->first != NO_DEPENDENCY)
            replay_draft_link(draft, op->first / 2, place, op->first % 2);
        while (further < log->further_links.count &&
               log->further_links.pooled[further].edge / 2 == place)
            draft->links.items[draft->links.count++] = log->further_links.pooled[further++];
    }
    draft->ops.count = draft->labels.count = log->count;
}
