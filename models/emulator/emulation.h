/* The state of an emulation. A task becomes a chain of operations: a receive if a packet from
 * another node started it, then computations with a send after each but the last. */
#ifndef HEDDLE_MODELS_EMULATOR_EMULATION_H
#define HEDDLE_MODELS_EMULATOR_EMULATION_H

#include "../replay/trace.h"

#include <heddle/emulator.h>

typedef struct {
    uint64_t object;
    uint32_t phase;
    bool named;
} emulator_account;

typedef struct emulator_packet {
    struct emulator_packet *next;
    size_t bytes;
    uint32_t from, to, handler;
    uint32_t cause; /* the tag of the send; within a node, the operation to wait for */
    emulator_account sender;
    max_align_t data[];
} emulator_packet;

typedef struct {
    replay_draft draft;
    REPLAY_LIST(uint32_t) task_ends; /* each task's last operation */
    uint32_t sent;
} emulator_log;

typedef struct {
    uint64_t object;
    uint32_t phase, node;
    double ns;
} emulator_load;

typedef struct {
    uint64_t from, to;
    uint32_t phase;
    size_t bytes;
} emulator_traffic;

struct hd_node {
    hd_emulator *emulator;
    emulator_log *log;
    uint32_t id;
    const emulator_packet *packet; /* NULL at the start */
    double cost;                   /* not yet in an operation */
    double unassigned;             /* not yet in a load */
    double resumed;                /* the clock when the handler last had control */
    emulator_account account;
};

struct hd_emulator {
    hd_error error;
    uint32_t nodes;
    void *user;
    double clock_scale; /* 0 for stated costs */
    enum { EMULATOR_NEW, EMULATOR_RUNNING, EMULATOR_FINISHED } stage;
    REPLAY_LIST(hd_node_handler *) handlers;
    emulator_log *logs;
    emulator_packet *first, *last;
    REPLAY_LIST(emulator_load) loads;
    REPLAY_LIST(emulator_traffic) traffic;
    replay_trace trace;
};

/* Runs one handler on a node. */
void hd_emulator_call(hd_emulator *emulator, uint32_t node, hd_node_handler *handler,
                      const emulator_packet *packet);

/* Fails unless the emulation has succeeded, and else forgets the failure of an earlier save. */
hd_status hd_emulator_ready_to_save(hd_emulator *emulator);

#endif
