/* Replays a task graph. Each rank is an LP with a small scheduler of its own, which takes many
 * steps in one event.
 *
 * A step at time t may be taken only when every message that goes before it is known. With zero
 * lookahead the rank therefore wakes at t itself, if need be once more behind the arrivals at t.
 * Where a message takes twice the lookahead, the rank instead lags by up to one lookahead and
 * catches up in each event, and what it sends still lies one lookahead ahead. */
#ifndef HEDDLE_MODELS_REPLAY_HANDLERS_H
#define HEDDLE_MODELS_REPLAY_HANDLERS_H

#include "nic.h"
#include "steps.h"

/* The head of a queue. Equal times go to what was queued first, and then to the lower rank. */
typedef struct {
    double time, queued;
    uint64_t order;
    uint32_t queue;
} replay_choice;

HD_DEVICE_INLINE double replay_later(double a, double b) { return a > b ? a : b; }

HD_DEVICE_INLINE void replay_consider(const replay_self *self, uint32_t cpu, uint32_t nic,
                                      uint32_t kind, replay_choice *best) {
    const fifo *queue = replay_queue(self, cpu, nic, kind);
    if (!queue->head) return;
    replay_choice choice = {self->at.cpu[cpu].time, 0, 0, (uint32_t)(queue - self->at.queues)};
    if (kind == REPLAY_ARRIVAL) {
        const replay_letter *letter = &self->at.letters[queue->head - 1];
        choice.time = replay_later(letter->as.queued.arrived,
                                   replay_later(choice.time, self->at.rx[nic].time));
        choice.queued = letter->as.queued.arrived - self->params->costs.L - self->params->costs.o;
        choice.order = (uint64_t)letter->message.source << 32;
    } else {
        const replay_progress *progress = &self->at.progress[queue->head - 1];
        if (kind == REPLAY_RECEIVE) choice.time = progress->as.turn.ready;
        if (kind == REPLAY_SEND && self->params->network == REPLAY_LOGGOPS)
            choice.time = replay_later(choice.time, self->at.tx[nic].time);
        choice.queued = progress->as.turn.queued;
        choice.order = (uint64_t)hd_self(self->lp) << 32 | progress->order;
    }
    if (choice.time != best->time       ? choice.time < best->time
        : choice.queued != best->queued ? choice.queued < best->queued
                                        : choice.order < best->order)
        *best = choice;
}

HD_DEVICE_INLINE replay_choice replay_choose(const replay_self *self) {
    replay_choice best = {(double)INFINITY, 0, 0, 0};
    for (uint32_t cpu = 0; cpu < self->params->cpus; cpu++) {
        for (uint32_t nic = 0; nic < self->params->nics; nic++) {
            replay_consider(self, cpu, nic, REPLAY_SEND, &best);
            replay_consider(self, cpu, nic, REPLAY_RECEIVE, &best);
            replay_consider(self, cpu, nic, REPLAY_CALC, &best);
            replay_consider(self, cpu, nic, REPLAY_ARRIVAL, &best);
        }
    }
    return best;
}

HD_DEVICE_INLINE void replay_step(replay_self *self, replay_choice choice) {
    const fifo *queue = &self->at.queues[choice.queue];
    uint32_t member = queue->head, kind = choice.queue % REPLAY_QUEUES;
    self->state->steps++;
    self->effort += REPLAY_STEP_EFFORT;
    fifo_remove(self->lp, queue,
                kind == REPLAY_ARRIVAL ? replay_letter_links(&self->at)
                                       : replay_op_links(&self->at),
                0, member);
    if (kind == REPLAY_ARRIVAL) replay_take_in(self, member, choice.time);
    else if (kind == REPLAY_SEND) replay_send(self, member - 1, choice.time);
    else if (kind == REPLAY_RECEIVE) replay_receive(self, member - 1, choice.time);
    else replay_calc(self, member - 1);
}

/* Arrivals come in their order of seniority, so a step of the present needs to wait for the rest
 * of them only if it is an operation that was queued after they were sent. */
HD_DEVICE_INLINE bool replay_is_due(const replay_self *self, replay_choice step,
                                    bool present_known) {
    double now = hd_now(self->lp);
    if (step.time != now) return step.time < now;
    return present_known || step.queue % REPLAY_QUEUES == REPLAY_ARRIVAL ||
           step.queued < now - self->params->costs.L - self->params->costs.o;
}

/* Takes the steps that are due, and makes sure of a wake-up for the next. */
HD_HANDLER void replay_advance(replay_self *self, bool present_known) {
    double now = hd_now(self->lp), lookahead = self->params->lookahead;
    replay_choice next = replay_choose(self);
    while (replay_is_due(self, next, present_known) && self->effort <= self->params->budget) {
        replay_step(self, next);
        next = replay_choose(self);
    }
    if (next.time + lookahead >= self->state->wake) return;
    if (next.time > REPLAY_LAST_TIME) {
        hd_fail(self->lp, REPLAY_TOO_LATE, next.time);
        return;
    }
    double delay = replay_later(next.time - now, 0) + lookahead;
    self->state->wake = now + delay;
    hd_send_type(self->lp, hd_self(self->lp), delay, REPLAY_WAKE);
}

HD_DEVICE_INLINE replay_self replay_open(hd_lp *lp) {
    const replay_rank *ranks = hd_table(lp, REPLAY_RANK_TABLE);
    const replay_op *ops = hd_table(lp, REPLAY_OP_TABLE);
    replay_self self;
    self.lp = lp;
    self.params = hd_params(lp);
    self.rank = &ranks[hd_self(lp)];
    self.ops = ops + self.rank->first_op;
    self.edges = hd_table(lp, REPLAY_EDGE_TABLE);
    self.state = hd_state(lp);
    self.at = replay_storage_of(self.params, self.rank, hd_storage(lp));
    self.effort = 0;
    return self;
}

HD_HANDLER void replay_start(hd_lp *lp) {
    if (hd_kind_of(lp) != 0) return;
    replay_self self = replay_open(lp);
    uint32_t count = self.rank->ops;
    replay_progress *progress = hd_edit_array(lp, replay_progress, self.at.progress, count);
    for (uint32_t edge = self.ops[0].first_edge; edge < self.ops[count].first_edge; edge++)
        progress[self.edges[edge] / 2].order++;
    for (uint32_t index = 0; index < count; index++)
        if (progress[index].order == 0) replay_enqueue(&self, index, &progress[index], -1);
    self.state->wake = (double)INFINITY;
    self.state->indexed = replay_wants_index(self.rank);
    replay_advance(&self, true);
}

/* The letter's time is the present, so steps that lag behind cannot take it too early. */
HD_DEVICE_INLINE void replay_arrive(replay_self *self, const replay_message *message) {
    fifo_links links = replay_letter_links(&self->at);
    uint32_t member = fifo_take(&self->state->letters, links);
    replay_letter *letter = hd_edit(self->lp, replay_letter, &self->at.letters[member - 1]);
    letter->message = *message;
    letter->as.queued.arrived = hd_now(self->lp);
    letter->as.queued.next = 0;
    fifo_push(self->lp, replay_queue(self, message->cpu, message->nic, REPLAY_ARRIVAL), links,
              member);
}

HD_HANDLER void replay_finish_send(replay_self *self, const replay_matched *matched) {
    uint32_t index = matched->op - self->rank->first_op;
    replay_mark here = {hd_now(self->lp), matched->computing, matched->span};
    self->state->here = here;
    self->state->steps++;
    replay_raise(self, &self->at.cpu[self->ops[index].cpu]);
    replay_raise(self, &self->at.tx[self->ops[index].nic]);
    replay_release(self, index, false, true);
}

HD_HANDLER void replay_handle(hd_lp *lp, const hd_event *event) {
    if (hd_kind_of(lp) != 0) {
        const replay_params *params = hd_params(lp);
        net_role role = net_role_of(&params->net, hd_self(lp));
        if (role.is_node) replay_nic_handle(lp, &params->net, role.index, event);
        else net_switch_handle(lp, &params->net, role.index, event);
        return;
    }
    replay_self self = replay_open(lp);
    uint32_t type = hd_type(event);
    if (type == REPLAY_MESSAGE) replay_arrive(&self, hd_payload(event));
    else if (type == REPLAY_MATCHED) replay_finish_send(&self, hd_payload(event));
    else if (hd_now(lp) == self.state->wake) self.state->wake = (double)INFINITY;
    /* Only LogGOPS has a rule for ties to keep. */
    replay_advance(&self, hd_depth(event) > 0 || self.params->network != REPLAY_LOGGOPS);
}

HD_HANDLERS(replay, replay_start, replay_handle, sizeof(replay_message));
#define HD_PREFETCHER replay_prefetch

#endif
