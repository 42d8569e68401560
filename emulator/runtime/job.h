/* The emulated job: its settings, the rank that is running, and how it fails.
 *
 * The library stands in for MPI and for parts of the C library, whose calls carry no context. So,
 * unlike the rest of Heddle, it has global state, prints its errors and ends the process. */
#ifndef HEDDLE_EMULATOR_RUNTIME_JOB_H
#define HEDDLE_EMULATOR_RUNTIME_JOB_H

#include "emulator/launch.h"
#include "emulator/runtime/op_log.h"

/* A line of operations in a rank's trace, with its simulated time. A rank has one for its program,
 * and one for each collective operation that is under way. */
typedef struct {
    double clock;                             /* ns */
    double idle_from, idle_until;             /* its latest wait for a message */
    EMU_POOLED_LIST(emu_dependency) frontier; /* what the next operation waits for */
    uint16_t label;                           /* of the operations that it adds */
} emu_chain;

typedef enum { EMU_BEFORE_INIT, EMU_INITIALISED, EMU_FINALISED } emu_mpi_stage;

typedef struct {
    uint32_t id;
    emu_mpi_stage mpi_stage;
    bool ended;
    const char *call; /* the MPI call that it is in, or made last */
    emu_chain thread;
    double unrecorded; /* computation that is not in the trace yet, in this machine's ns */
    uint16_t region;   /* the label that the program has given its computation, or 0 */
    uint32_t news;     /* counts the messages that arrive and the sends that end */
    emu_op_log log;
} emu_rank;

extern emu_launch *emu_job;
extern emu_rank *emu_ranks;
extern emu_rank *emu_running; /* NULL between the ranks' turns */

/* Takes the settings from `heddle emulate`. A program that was started by hand gets one rank. */
void emu_job_open(void);

/* Prints "heddle: " and a line on standard error, after all that the program has printed. */
void emu_say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Flushes the program's files and ends the process. */
_Noreturn void emu_end_process(emu_stage stage);

/* Ends the job with an error. The second names the running rank and its MPI call first. */
_Noreturn void emu_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void emu_fail_call(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void emu_out_of_memory(size_t wanted);

/* These end the job if memory runs out. The first zeroes its memory. */
void *emu_new(size_t count, size_t item_bytes) __attribute__((returns_nonnull));
void *emu_allocate(size_t bytes) __attribute__((returns_nonnull));
void *emu_copy(const void *data, size_t bytes) __attribute__((returns_nonnull));
#define emu_append(list, ...)                                                                      \
    (replay_append(list, __VA_ARGS__) ? (void)0 : emu_out_of_memory(sizeof *(list)->items))

/* The memory that the process holds, in bytes. */
double emu_resident_bytes(void);

/* The C library's own version of a function that this library replaces. */
void *emu_find_original(const char *name);
#define EMU_ORIGINAL(function)                                                                     \
    __extension__({                                                                                \
        static __typeof__(function) *original;                                                     \
        if (!original) original = (__typeof__(function) *)emu_find_original(#function);            \
        original;                                                                                  \
    })

#endif
