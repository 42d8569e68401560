/* One rank's operations, and the dependencies among them, as they are recorded.
 *
 * The logs are most of an emulation's memory. So they grow by small pages from the pool, which are
 * never copied, and an operation holds its first dependency itself: most have no other. */
#ifndef HEDDLE_EMULATOR_RUNTIME_OP_LOG_H
#define HEDDLE_EMULATOR_RUNTIME_OP_LOG_H

#include "emulator/runtime/pool.h"
#include "models/replay/trace.h"

/* On an earlier operation of the same rank. */
typedef struct {
    uint32_t op;
    uint32_t until; /* REPLAY_STARTED or REPLAY_DONE */
} emu_dependency;

typedef struct {
    struct emu_logged_op *ops;
} emu_log_page;

/* A zeroed one is empty. */
typedef struct {
    uint32_t count;
    uint64_t dependencies;  /* of all operations */
    emu_log_page last_page; /* the one that is being filled */
    EMU_POOLED_LIST(emu_log_page) pages;
    EMU_POOLED_LIST(replay_link) further_links; /* beyond each operation's first, in their order */
} emu_op_log;

/* Returns the operation's place in the log. Its CPU and NIC must be 0. */
uint32_t emu_log_add(emu_op_log *log, replay_op op, uint16_t label,
                     const emu_dependency *dependencies, size_t count);

/* Changes what an operation does. It keeps its label and its dependencies. */
void emu_log_rewrite(emu_op_log *log, uint32_t place, replay_op op);

uint16_t emu_log_label(const emu_op_log *log, uint32_t place);

/* Adds everything to an empty draft. */
void emu_log_copy(const emu_op_log *log, replay_draft *draft);

#endif
