/* What messages add to the ranks' clocks, on the sketch of the machine. The prediction does not
 * rest on this, but on the replay. */
#ifndef HEDDLE_EMULATOR_RUNTIME_TRANSIT_H
#define HEDDLE_EMULATOR_RUNTIME_TRANSIT_H

#include "emulator/runtime/job.h"

typedef struct {
    double arrival;
    double overhead, taken_in; /* what it costs the receiver's CPU, and when that would be over */
} emu_transit;

void emu_transit_open(void);

/* The least time from the start of any send to its arrival. */
double emu_shortest_flight(void);

/* Moves the chain's clock past the send. `from` and `to` are ranks of the job. */
emu_transit emu_time_send(emu_chain *chain, uint32_t from, uint32_t to, const replay_cost *cost);

/* Delays `taken_in` until the receiver has dealt with the messages that arrived before. */
void emu_time_arrival(emu_transit *transit, uint32_t to);

/* Move the chain's clock past the receipt of a message, and past any other wait. */
void emu_time_receive(emu_chain *chain, const emu_transit *transit);
void emu_time_wait(emu_chain *chain, double until);

#endif
