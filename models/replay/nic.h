/* A node of the packet-level network: it cuts its ranks' messages into packets, and hands a
 * message to its rank once every packet is there. */
#ifndef HEDDLE_MODELS_REPLAY_NIC_H
#define HEDDLE_MODELS_REPLAY_NIC_H

#include "rank.h"

/* For each send, its rank and the word of the receiving node's storage that counts its bytes. */
typedef struct {
    uint32_t source, counter;
} replay_flight;

typedef struct {
    double computing;
    uint64_t op;
} replay_outgoing;

/* The storage has a replay_outgoing for each message that the node sends, then the counters. */
typedef struct {
    net_nic nic;
    uint32_t head, tail;
    uint64_t head_sent; /* bytes */
} replay_nic;

/* An empty message still takes a packet. */
HD_DEVICE_INLINE uint64_t replay_wire_bytes(const replay_op *send) {
    return send->amount ? send->amount : 1;
}

HD_HANDLER void replay_nic_inject(hd_lp *lp, const net_params *net, uint32_t node) {
    replay_nic *state = hd_state(lp);
    const replay_outgoing *outgoing = hd_storage(lp);
    const replay_op *ops = hd_table(lp, REPLAY_OP_TABLE);
    const replay_rank *ranks = hd_table(lp, REPLAY_RANK_TABLE);
    while (state->head < state->tail && net_can_inject(net, &state->nic)) {
        const replay_outgoing *message = &outgoing[state->head];
        const replay_op *send = &ops[message->op];
        uint64_t left = replay_wire_bytes(send) - state->head_sent;
        uint32_t bytes = left < net->packet_bytes ? (uint32_t)left : net->packet_bytes;
        net_packet *packet =
            net_inject(lp, net, &state->nic, node, ranks[send->peer].node, bytes, 0);
        packet->note = message->computing;
        packet->label = (uint32_t)message->op;
        state->head_sent = bytes == left ? 0 : state->head_sent + bytes;
        state->head += bytes == left;
    }
}

HD_HANDLER void replay_nic_assemble(hd_lp *lp, const net_packet *packet) {
    const replay_op *ops = hd_table(lp, REPLAY_OP_TABLE);
    const replay_flight *flights = hd_table(lp, REPLAY_FLIGHT_TABLE);
    const uint64_t *words = hd_storage(lp);
    const replay_op *send = &ops[packet->label];
    replay_flight flight = flights[packet->label];
    uint64_t *received = hd_edit(lp, uint64_t, &words[flight.counter]);
    *received += packet->bytes;
    if (*received == replay_wire_bytes(send))
        replay_post(lp, send->peer, 0, send, packet->label, flight.source, packet->note);
}

HD_HANDLER void replay_nic_handle(hd_lp *lp, const net_params *net, uint32_t node,
                                  const hd_event *event) {
    replay_nic *state = hd_state(lp);
    if (hd_type(event) == NET_PACKET) {
        replay_nic_assemble(lp, hd_payload(event));
        return;
    }
    if (hd_type(event) == NET_CREDIT) {
        state->nic.in_flight--;
    } else {
        const replay_message *message = hd_payload(event);
        const replay_outgoing *outgoing = hd_storage(lp);
        replay_outgoing *added = hd_edit(lp, replay_outgoing, &outgoing[state->tail++]);
        added->computing = message->computing;
        added->op = message->op;
    }
    replay_nic_inject(lp, net, node);
}

#endif
