/* The steps of a rank: computing, sending, posting a receive and taking a message in. They follow
 * the LogGOPS rules that docs/reference/replay.md sets out. */
#ifndef HEDDLE_MODELS_REPLAY_STEPS_H
#define HEDDLE_MODELS_REPLAY_STEPS_H

#include "prefetch.h"

/* The rank that is handling an event. */
typedef struct {
    hd_lp *lp;
    const replay_params *params;
    const replay_rank *rank;
    const replay_op *ops; /* the rank's own */
    const uint32_t *edges;
    replay_state *state;
    replay_storage at;
    uint32_t effort;
} replay_self;

HD_DEVICE_INLINE const fifo *replay_queue(const replay_self *self, uint32_t cpu, uint32_t nic,
                                          uint32_t kind) {
    return &self->at.queues[(cpu * self->params->nics + nic) * REPLAY_QUEUES + kind];
}

HD_DEVICE_INLINE replay_matcher replay_matcher_of(const replay_self *self) {
    replay_matcher matcher = {self->lp, self->rank, self->state, &self->at};
    return matcher;
}

/* Keeps an idle CPU or NIC from starting anything before the present. */
HD_DEVICE_INLINE void replay_raise(replay_self *self, const replay_mark *clock) {
    if (clock->time < self->state->here.time)
        *hd_edit(self->lp, replay_mark, clock) = self->state->here;
}

/* Queues an operation whose dependencies are met; `progress` is its own. */
HD_DEVICE_INLINE void replay_enqueue(replay_self *self, uint32_t index, replay_progress *progress,
                                     double queued) {
    const replay_op *op = &self->ops[index];
    const fifo *queue = replay_queue(self, op->cpu, op->nic, op->kind);
    bool continues = op->flags & REPLAY_CONTINUES;
    if (op->kind == REPLAY_RECEIVE) replay_prefetch_for_receive(replay_matcher_of(self), op);
    replay_raise(self, &self->at.cpu[op->cpu]);
    progress->as.turn.queued = continues ? -(double)INFINITY : queued;
    progress->as.turn.ready = self->at.cpu[op->cpu].time;
    progress->order = self->state->steps * REPLAY_OP_KINDS + op->kind + 1;
    if (continues && queue->head) {
        progress->next = queue->head;
        hd_edit(self->lp, fifo, queue)->head = index + 1;
    } else {
        fifo_push(self->lp, queue, replay_op_links(&self->at), index + 1);
    }
}

/* Tells an operation's dependents that it has started, that it is done, or both. */
HD_DEVICE_INLINE void replay_release(replay_self *self, uint32_t index, bool started, bool done) {
    uint32_t first = self->ops[index].first_edge, end = self->ops[index + 1].first_edge;
    self->state->done += done;
    for (uint32_t edge = first; edge < end; edge++) {
        if (!(self->edges[edge] % 2 == REPLAY_DONE ? done : started)) continue;
        uint32_t dependent = self->edges[edge] / 2;
        replay_progress *progress =
            hd_edit(self->lp, replay_progress, &self->at.progress[dependent]);
        if (--progress->order == 0)
            replay_enqueue(self, dependent, progress, self->state->here.time);
        self->effort++;
    }
}

/* Sets a clock to the end of a span that starts at `here`. */
HD_DEVICE_INLINE void replay_occupy(replay_self *self, const replay_mark *clock, uint32_t span,
                                    double until, double computing) {
    replay_mark *edited = hd_edit(self->lp, replay_mark, clock);
    edited->time = until;
    edited->computing = self->state->here.computing + computing;
    edited->span = span;
}

HD_DEVICE_INLINE void replay_record(replay_self *self, uint32_t kind, uint32_t cpu, uint32_t peer,
                                    uint64_t bytes) {
    if (!self->params->recorded) return;
    replay_span *span = hd_record_with(self->lp, 0, replay_span);
    span->start = self->state->here.time;
    span->end = self->at.cpu[cpu].time;
    span->bytes = bytes;
    span->id = (uint32_t)self->at.cpu[cpu].span;
    span->cause = (uint32_t)self->state->here.span;
    span->rank = hd_self(self->lp);
    span->peer = peer;
    span->kind = kind;
    span->cpu = cpu;
}

/* The bytes that are charged for: all but the first. */
HD_DEVICE_INLINE double replay_charged(uint64_t bytes) { return bytes ? (double)(bytes - 1) : 0; }

HD_DEVICE_INLINE void replay_calc(replay_self *self, uint32_t index) {
    const replay_op *op = &self->ops[index];
    const replay_mark *cpu = &self->at.cpu[op->cpu];
    double duration = (double)op->amount / self->params->cpu_speed;
    self->state->here = *cpu;
    self->state->computing += duration;
    replay_occupy(self, cpu, replay_span_id(self->rank->first_op + index, false),
                  cpu->time + duration, duration);
    replay_record(self, REPLAY_CALC, op->cpu, 0, 0);
    replay_release(self, index, true, true);
}

/* Latency for each hop and corner (Zheng, section 4.7.1). */
HD_HANDLER double replay_hop_latency(const replay_params *params, uint32_t from, uint32_t to) {
    net_distance distance = net_distance_between(&params->net.topology, from, to);
    return distance.hops * params->hop_latency + distance.corners * params->corner_latency;
}

/* On a network that was measured. */
HD_HANDLER replay_cost replay_measured_cost(hd_lp *lp, uint64_t bytes) {
    const replay_cost_table *table = hd_table(lp, REPLAY_COST_TABLE);
    return replay_cost_of(table, (double)bytes);
}

/* Gives the network a message that the CPU has ready at `time`. Within a node it makes no packets.
 */
HD_DEVICE_INLINE void replay_transmit(replay_self *self, uint32_t index, double time) {
    const replay_params *params = self->params;
    const replay_op *op = &self->ops[index];
    const replay_rank *ranks = hd_table(self->lp, REPLAY_RANK_TABLE);
    const replay_mark *tx = &self->at.tx[op->nic];
    uint32_t id = self->rank->first_op + index, span = replay_span_id(id, false);
    hd_lp_id to = op->peer;
    if (params->network == REPLAY_LOGGOPS) {
        double gap = params->costs.g + replay_charged(op->amount) * params->costs.G;
        replay_occupy(self, tx, span, self->state->here.time + gap, 0);
        time += params->costs.L;
    } else if (params->network == REPLAY_MEASURED) {
        replay_cost cost = replay_measured_cost(self->lp, op->amount);
        time = fmax(time, tx->time);
        replay_occupy(self, tx, span, time + cost.gap, 0);
        time += cost.flight;
    } else if (params->network == REPLAY_HOPS || ranks[op->peer].node == self->rank->node) {
        time = fmax(time, tx->time) + (double)op->amount / params->net.speed[NET_LOCAL];
        replay_occupy(self, tx, span, time, 0);
        time += replay_hop_latency(params, self->rank->node, ranks[op->peer].node);
    } else {
        to = net_node_lp(&params->net, self->rank->node);
    }
    double delay = time - hd_now(self->lp); /* only rounding can put it below the lookahead */
    replay_post(self->lp, to, delay > params->lookahead ? delay : params->lookahead, op, id,
                hd_self(self->lp), self->state->here.computing);
}

HD_DEVICE_INLINE void replay_send(replay_self *self, uint32_t index, double time) {
    const replay_loggops *costs = &self->params->costs;
    const replay_op *op = &self->ops[index];
    const replay_mark *cpu = &self->at.cpu[op->cpu];
    double overhead = costs->o + replay_charged(op->amount) * costs->O;
    if (self->params->network == REPLAY_MEASURED)
        overhead = replay_measured_cost(self->lp, op->amount).send;
    self->state->here = cpu->time == time ? *cpu : self->at.tx[op->nic];
    self->state->overhead += overhead;
    replay_occupy(self, cpu, replay_span_id(self->rank->first_op + index, false), time + overhead,
                  0);
    replay_record(self, REPLAY_SEND, op->cpu, op->peer, op->amount);
    replay_transmit(self, index, time + costs->o);
    replay_release(self, index, true, !replay_is_rendezvous(self->params, op));
}

/* Counts a message that has met its receive, and tells a sender that waits for that. */
HD_DEVICE_INLINE void replay_consume(replay_self *self, const replay_message *message) {
    replay_state *state = self->state;
    if (message->collective) {
        state->collective_messages++;
        state->collective_bytes += (double)message->bytes;
    } else {
        state->messages++;
        state->bytes += (double)message->bytes;
    }
    if (message->rendezvous) {
        replay_matched *matched =
            hd_send_with(self->lp, message->source, 0, REPLAY_MATCHED, replay_matched);
        matched->computing = state->here.computing;
        matched->span = (uint32_t)state->here.span;
        matched->op = message->op;
    }
}

HD_DEVICE_INLINE void replay_receive(replay_self *self, uint32_t index, double time) {
    const replay_op *op = &self->ops[index];
    replay_envelope wanted = {op->peer, op->tag};
    /* If the CPU's clock has moved on, that was in a step at this time, which set `here`. */
    if (self->at.cpu[op->cpu].time == time) self->state->here = self->at.cpu[op->cpu];
    replay_message message;
    bool matched = replay_take_message(replay_matcher_of(self), wanted, &message);
    if (matched) replay_consume(self, &message);
    else replay_post_receive(replay_matcher_of(self), index + 1, wanted);
    replay_release(self, index, true, matched);
}

HD_DEVICE_INLINE void replay_match_arrival(replay_self *self, uint32_t letter) {
    const replay_message *message = &self->at.letters[letter - 1].message;
    uint32_t receive = replay_take_receive(replay_matcher_of(self), message);
    if (!receive) {
        replay_keep_letter(replay_matcher_of(self), letter);
        return;
    }
    replay_consume(self, message);
    fifo_return(self->lp, &self->state->letters, replay_letter_links(&self->at), letter);
    replay_release(self, receive - 1, false, true);
}

HD_DEVICE_INLINE void replay_take_in(replay_self *self, uint32_t letter, double time) {
    const replay_loggops *costs = &self->params->costs;
    const replay_message *message = &self->at.letters[letter - 1].message;
    const replay_mark *cpu = &self->at.cpu[message->cpu], *rx = &self->at.rx[message->nic];
    replay_mark arrival = {time, message->computing, replay_span_id(message->op, false)};
    uint32_t span = replay_span_id(message->op, true);
    double bytes = replay_charged(message->bytes);
    double overhead = costs->o + bytes * (costs->O > costs->G ? costs->O : costs->G);
    if (self->params->network == REPLAY_MEASURED)
        overhead = replay_measured_cost(self->lp, message->bytes).receive;
    self->state->here = cpu->time == time ? *cpu : rx->time == time ? *rx : arrival;
    self->state->overhead += overhead;
    replay_occupy(self, cpu, span, time + overhead, 0);
    replay_occupy(self, rx, span, time + costs->g + bytes * costs->G, 0);
    replay_record(self, REPLAY_ARRIVAL, message->cpu, message->source, message->bytes);
    replay_match_arrival(self, letter);
}

#endif
