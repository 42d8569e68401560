#include "emulator/runtime/transit.h"

#include <math.h>

typedef struct {
    double nic_free;      /* for the next send */
    double last_arrival;  /* of what it has sent; messages must not overtake each other */
    double receiver_free; /* if its CPU did nothing but take messages in */
} endpoint;

static endpoint *endpoints;
static double shortest_flight;

void emu_transit_open(void) {
    const replay_sketch *machine = &emu_job->machine;
    endpoints = emu_new(emu_job->ranks, sizeof *endpoints);
    shortest_flight = machine->shares_cores ? 0 : INFINITY;
    for (uint64_t i = 0; i < machine->costs.count; i++)
        shortest_flight = fmin(shortest_flight, machine->costs.sizes[i].flight);
}

double emu_shortest_flight(void) { return shortest_flight; }

/* The compiler leaves fmax as a call, and a lockstep makes millions of these. */
static double later(double a, double b) { return a > b ? a : b; }

emu_transit emu_time_send(emu_chain *chain, uint32_t from, uint32_t to, const replay_cost *cost) {
    const replay_sketch *machine = &emu_job->machine;
    bool is_free = machine->shares_cores && emu_job->seats[from].core == emu_job->seats[to].core;
    if (is_free) return (emu_transit){chain->clock, 0, chain->clock};
    endpoint *sender = &endpoints[from];
    double departure = later(chain->clock, sender->nic_free);
    sender->nic_free = departure + cost->gap;
    chain->clock = (machine->cpu_waits_for_nic ? departure : chain->clock) + cost->send;
    double arrival = sender->last_arrival = later(sender->last_arrival, departure + cost->flight);
    return (emu_transit){arrival, cost->receive, arrival + cost->receive};
}

void emu_time_arrival(emu_transit *transit, uint32_t to) {
    endpoint *receiver = &endpoints[to];
    receiver->receiver_free = later(receiver->receiver_free, transit->arrival) + transit->overhead;
    transit->taken_in = receiver->receiver_free;
}

static void note_idle_time(emu_chain *chain, double until) {
    const double same_wait_ns = 2000; /* waits with less between them count as one */
    if (chain->clock - chain->idle_until > same_wait_ns) chain->idle_from = chain->clock;
    chain->idle_until = until;
}

/* Taking a message in costs the CPU time, unless that fell into a wait for another message. */
void emu_time_receive(emu_chain *chain, const emu_transit *transit) {
    if (transit->arrival >= chain->idle_from && transit->taken_in <= chain->idle_until) return;
    double busy_until = chain->clock + transit->overhead;
    if (transit->taken_in > busy_until) note_idle_time(chain, transit->taken_in);
    chain->clock = later(busy_until, transit->taken_in);
}

void emu_time_wait(emu_chain *chain, double until) {
    if (until <= chain->clock) return;
    note_idle_time(chain, until);
    chain->clock = until;
}
