/* Runs a message-driven program on one thread as if it had a whole machine (Zheng, sections 3.3.1
 * and 4.3). Handlers really run, in an order of the emulator's choosing; what they cost, send and
 * depend on becomes a trace, from which `replay` predicts the run time. Link heddle_emulator. */
#ifndef HEDDLE_EMULATOR_H
#define HEDDLE_EMULATOR_H

#include <heddle/heddle.h>

HD_BEGIN_C

typedef struct hd_emulator hd_emulator;

/* The node on which a handler is running; good until the handler returns. */
typedef struct hd_node hd_node;

/* `data` is a copy of what was sent, aligned for any type. */
typedef void hd_node_handler(hd_node *node, const void *data, size_t bytes);

/* NULL if memory ran out. Any other failure, here or below, is kept and ends the emulation. */
hd_emulator *hd_emulator_new(uint32_t nodes, void *user);
void hd_emulator_free(hd_emulator *emulator);
const char *hd_emulator_error(const hd_emulator *emulator);

/* Returns the number by which packets name the handler: 0, 1, 2 and so on. */
uint32_t hd_emulator_register(hd_emulator *emulator, hd_node_handler *handler);

/* Makes a handler cost `scale` times the time that it takes here, in place of what it states. */
void hd_emulator_use_clock(hd_emulator *emulator, double scale);

/* Calls `start` on every node, without data, and then handlers until no packet is left. */
hd_status hd_emulator_run(hd_emulator *emulator, hd_node_handler *start);

/* A `replay` of the emulation, on --network hops until told otherwise; NULL if memory ran out. Set
 * its options at any time, but run it after the emulation and before the emulator is freed. */
hd_sim *hd_emulator_replay(hd_emulator *emulator);

/* After the emulation, these write a file for `heddle run replay --trace`, and a folder for
 * `heddle balance` with what hd_node_work_for has assigned to objects. */
hd_status hd_emulator_save_trace(hd_emulator *emulator, const char *path);
hd_status hd_emulator_save_loads(hd_emulator *emulator, const char *folder);

uint32_t hd_node_id(const hd_node *node);
void *hd_node_user(const hd_node *node);

/* States that the handler has computed for this long on the target machine. */
void hd_node_charge(hd_node *node, double ns);

/* The packet leaves after what has been charged so far. To the node itself it takes no time. */
void hd_node_send(hd_node *node, uint32_t to, uint32_t handler, const void *data, size_t bytes);

/* A handler is one task, unless it calls hd_node_after. A task depends only on its packet, so on
 * the target machine a node's tasks may run in another order than here. */
typedef uint32_t hd_task;
hd_task hd_node_task(const hd_node *node);

/* Starts a new task for the rest of the handler, which waits for the present one and for these
 * earlier tasks of the node. Call it before using what other handlers have left behind. */
void hd_node_after(hd_node *node, const hd_task *tasks, size_t count);

/* Assigns the handler's further cost and packets to an object, in a phase such as a time step. The
 * handler's own packet counts as traffic to the first object that it names. */
void hd_node_work_for(hd_node *node, uint64_t object, uint32_t phase);

HD_END_C
#endif
