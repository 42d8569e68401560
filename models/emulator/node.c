/* What a handler can do, and how that becomes operations. */
#include "emulation.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

static double clock_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void spend(hd_node *node, double ns) {
    node->cost += ns;
    node->unassigned += ns;
}

/* The emulator's own work lies between these two, and is not charged. */
static void pause_clock(hd_node *node) {
    double scale = node->emulator->clock_scale;
    if (scale > 0) spend(node, scale * (clock_ns() - node->resumed));
}

static void resume_clock(hd_node *node) {
    if (node->emulator->clock_scale > 0) node->resumed = clock_ns();
}

static bool has_failed(hd_node *node) {
    if (node->log->draft.failed) (void)hd_out_of_memory(&node->emulator->error);
    return node->emulator->error.status != HD_OK;
}

#define refuse(node, format, ...)                                                                  \
    hd_error_record(&(node)->emulator->error, HD_BAD_INPUT, "node %u " format, (node)->id,         \
                    __VA_ARGS__)

static uint32_t last_op(const hd_node *node) { return (uint32_t)node->log->draft.ops.count - 1; }

/* Starting is enough: a computation holds its CPU, and a send must not hold up its handler. */
static void follow(hd_node *node, uint32_t before) {
    replay_draft_link(&node->log->draft, before, last_op(node), REPLAY_STARTED);
}

static void continue_task(hd_node *node, replay_op op) {
    op.flags = REPLAY_CONTINUES;
    follow(node, replay_draft_op(&node->log->draft, op) - 1);
}

/* Puts the cost so far into the task's last operation, or into a new one after a send. */
static void settle(hd_node *node) {
    replay_draft *draft = &node->log->draft;
    double whole = round(node->cost);
    if (whole <= 0 || has_failed(node)) return;
    if (draft->ops.items[last_op(node)].kind != REPLAY_CALC)
        continue_task(node, (replay_op){.kind = REPLAY_CALC});
    if (whole > (double)REPLAY_MAX_AMOUNT)
        refuse(node, "computes for %g ns at once, above the limit of 1e15", whole);
    if (has_failed(node)) return;
    draft->ops.items[last_op(node)].amount += (uint64_t)whole;
    node->cost -= whole;
}

static void begin_task(hd_node *node) {
    replay_draft_op(&node->log->draft, (replay_op){.kind = REPLAY_CALC});
}

static void end_task(hd_node *node) {
    settle(node);
    node->log->draft.failed |= !replay_append(&node->log->task_ends, last_op(node));
}

static void close_account(hd_node *node) {
    emulator_load load = {node->account.object, node->account.phase, node->id, node->unassigned};
    if (node->account.named)
        node->log->draft.failed |= !replay_append(&node->emulator->loads, load);
    node->unassigned = 0;
}

void hd_emulator_call(hd_emulator *emulator, uint32_t id, hd_node_handler *handler,
                      const emulator_packet *packet) {
    hd_node node = {.emulator = emulator, .log = &emulator->logs[id], .id = id, .packet = packet};
    replay_draft *draft = &node.log->draft;
    if (packet && packet->from != id) {
        uint32_t receive = replay_draft_op(draft, (replay_op){.kind = REPLAY_RECEIVE,
                                                              .amount = packet->bytes,
                                                              .peer = packet->from,
                                                              .tag = packet->cause});
        replay_draft_link(draft, receive, receive + 1, REPLAY_DONE);
    }
    begin_task(&node);
    if (packet && packet->from == id) follow(&node, packet->cause);
    resume_clock(&node);
    handler(&node, packet ? packet->data : NULL, packet ? packet->bytes : 0);
    pause_clock(&node);
    end_task(&node);
    close_account(&node);
    has_failed(&node);
}

uint32_t hd_node_id(const hd_node *node) { return node->id; }
void *hd_node_user(const hd_node *node) { return node->emulator->user; }
hd_task hd_node_task(const hd_node *node) { return (hd_task)node->log->task_ends.count; }

void hd_node_charge(hd_node *node, double ns) {
    if (!(ns >= 0)) refuse(node, "charges %g ns, which is no duration", ns);
    else if (node->emulator->clock_scale == 0) spend(node, ns);
}

static void post(hd_node *node, const emulator_packet *header, const void *data) {
    hd_emulator *emulator = node->emulator;
    emulator_packet *packet = malloc(sizeof *header + header->bytes);
    node->log->draft.failed |= !packet;
    if (!packet) return;
    *packet = *header;
    if (header->bytes) memcpy(packet->data, data, header->bytes);
    if (emulator->first) emulator->last->next = packet;
    else emulator->first = packet;
    emulator->last = packet;
}

void hd_node_send(hd_node *node, uint32_t to, uint32_t handler, const void *data, size_t bytes) {
    const hd_emulator *emulator = node->emulator;
    pause_clock(node);
    if (to >= emulator->nodes)
        refuse(node, "sends to node %u; the nodes are 0 to %u", to, emulator->nodes - 1);
    if (handler >= emulator->handlers.count)
        refuse(node, "sends to handler %u, which hd_emulator_register has not returned", handler);
    if (bytes > REPLAY_MAX_AMOUNT || (bytes && !data))
        refuse(node, "sends %zu bytes that are not there", bytes);
    settle(node);
    if (has_failed(node)) return;
    bool local = to == node->id;
    uint32_t cause = local ? last_op(node) : node->log->sent++;
    if (!local)
        continue_task(node,
                      (replay_op){.kind = REPLAY_SEND, .amount = bytes, .peer = to, .tag = cause});
    post(node, &(emulator_packet){NULL, bytes, node->id, to, handler, cause, node->account}, data);
    resume_clock(node);
}

void hd_node_after(hd_node *node, const hd_task *tasks, size_t count) {
    pause_clock(node);
    end_task(node);
    begin_task(node);
    follow(node, last_op(node) - 1);
    for (size_t i = 0; i < count && !has_failed(node); i++) {
        if (tasks[i] < node->log->task_ends.count)
            follow(node, node->log->task_ends.items[tasks[i]]);
        else refuse(node, "waits for task %u, which is not one of its own so far", tasks[i]);
    }
    resume_clock(node);
}

void hd_node_work_for(hd_node *node, uint64_t object, uint32_t phase) {
    const emulator_packet *packet = node->packet;
    pause_clock(node);
    if (packet && packet->sender.named && !node->account.named)
        node->log->draft.failed |=
            !replay_append(&node->emulator->traffic,
                           (emulator_traffic){packet->sender.object, object, phase, packet->bytes});
    close_account(node);
    node->account = (emulator_account){object, phase, true};
    resume_clock(node);
}
