/* Small programs for the emulator alone. The first argument chooses one. */
#ifndef HEDDLE_TESTS_EMULATOR_PROGRAMS_SCENARIOS_H
#define HEDDLE_TESTS_EMULATOR_PROGRAMS_SCENARIOS_H

#include <mpi.h>

#define WORLD MPI_COMM_WORLD

extern int rank, size;
extern int number; /* the second argument */
extern char buffer[1 << 17];

/* From and into the buffer. */
void send_to(int peer, int bytes, int tag);
MPI_Status receive_from(int peer, int bytes, int tag);

typedef struct {
    const char *name;
    void (*run)(void);
} scenario;

#define SCENARIO(name)                                                                             \
    { #name, name }

/* Each ends with one that has no name. */
extern const scenario sound_scenarios[], faulty_scenarios[];

#endif
