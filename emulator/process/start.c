/* The life of the process, and of each rank in it.
 *
 * An executable starts by calling the C library's __libc_start_main. This library comes first in
 * the search for symbols, so its version is called instead, and runs `main` once for each rank. A
 * program needs nothing for that but to be linked with the library. */
#include "emulator/mpi/environment.h"
#include "emulator/process/crash.h"
#include "emulator/process/modules.h"
#include "emulator/runtime/globals.h"
#include "emulator/runtime/recording.h"
#include "emulator/runtime/roofline.h"
#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/stopwatch.h"
#include "emulator/runtime/trace_output.h"
#include "emulator/runtime/verdict.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

typedef int main_function(int argc, char **argv, char **environment);

int __libc_start_main(main_function *main, int argc, char **argv);
int __cxa_atexit(void (*function)(void *), void *argument, void *handle);
int __cxa_thread_atexit_impl(void (*function)(void *), void *argument, void *handle);

typedef struct exit_handler {
    void (*function)(void *);
    void *argument;
    struct exit_handler *next;
} exit_handler;

static main_function *program_main;
static int program_argc;
static char **program_argv;
static FILE *empty_input;

/* The running rank's, latest first. It is swapped with the program's own variables. */
static exit_handler *exit_handlers;

/* Programs permute their arguments, and cut them up in place. */
static char **copy_arguments(void) {
    char **argv = (char **)emu_new((size_t)program_argc + 1, sizeof *argv);
    for (int i = 0; i < program_argc; i++)
        argv[i] = emu_copy(program_argv[i], strlen(program_argv[i]) + 1);
    return argv;
}

static void run_rank(void) {
    char **argv = copy_arguments();
    if (emu_running->id != 0 && empty_input) stdin = empty_input; /* as under mpiexec */
    errno = 0;
    emu_resume_program();
    emu_run_constructors(program_argc, argv);
    exit(program_main(program_argc, argv, environ));
}

/* Before the constructors of the program's libraries, whose handlers are rank 0's alone. */
__attribute__((constructor)) static void adopt_exit_handlers(void) {
    emu_globals_add((void *)&exit_handlers, sizeof(exit_handler *));
}

static void adopt_c_library_variables(void) {
    emu_globals_add(&errno, sizeof errno);
    emu_globals_add((void *)&stdin, sizeof(FILE *));
    emu_globals_add((void *)&optarg, sizeof optarg);
    emu_globals_add(&optind, sizeof optind);
    emu_globals_add(&opterr, sizeof opterr);
    emu_globals_add(&optopt, sizeof optopt);
}

/* Every rank may open a file of its own. */
static void allow_many_files(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

/* A process that a rank forks is an ordinary one. */
static void leave_the_job(void) { emu_running = NULL; }

int __libc_start_main(main_function *main, int argc, char **argv) {
    program_main = main;
    program_argc = argc;
    program_argv = argv;
    emu_job_open();
    emu_catch_crashes();
    allow_many_files();
    pthread_atfork(NULL, NULL, leave_the_job);
    empty_input = fopen("/dev/null", "re");

    emu_modules_open();
    adopt_c_library_variables();
    emu_globals_seal();
    emu_messages_open();
    emu_stopwatch_calibrate();
    emu_roofline_open();

    emu_run_ranks(run_rank);
    emu_pass_verdict();
    emu_write_trace();
    emu_end_process(EMU_TRACED);
}

int __cxa_atexit(void (*function)(void *), void *argument, void *handle) {
    if (!emu_is_program_handle(handle))
        return EMU_ORIGINAL(__cxa_atexit)(function, argument, handle);
    exit_handlers =
        emu_copy(&(exit_handler){function, argument, exit_handlers}, sizeof *exit_handlers);
    return 0;
}

/* The destructor of a C++ `thread_local` object. */
int __cxa_thread_atexit_impl(void (*function)(void *), void *argument, void *handle) {
    if (emu_running) return __cxa_atexit(function, argument, NULL);
    return EMU_ORIGINAL(__cxa_thread_atexit_impl)(function, argument, handle);
}

static void run_exit_handlers(void) {
    while (exit_handlers) {
        exit_handler handler = *exit_handlers;
        free(exit_handlers);
        exit_handlers = handler.next;
        handler.function(handler.argument);
    }
}

void _exit(int status) {
    emu_rank *rank = emu_running;
    /* A program that was started by hand ends as any other does. */
    if (rank && emu_job->trace_file < 0) fflush(NULL);
    if (!rank || emu_job->trace_file < 0) EMU_ORIGINAL(_exit)(status);
    if (status & 0xFF) emu_rank_fails("exited with status %d", status & 0xFF);
    emu_enter_call(rank, "exit");
    emu_charge_if_timed(rank);
    emu_record_computation(rank, 0);
    emu_mpi_rank_ends(rank);
    emu_end_rank(rank);
}

void _Exit(int status) { _exit(status); }

void exit(int status) {
    if (!emu_running) EMU_ORIGINAL(exit)(status);
    run_exit_handlers();
    emu_run_destructors();
    _exit(status);
}

/* A thread would go on running while other ranks' variables are in place. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *),
                   void *argument) {
    if (emu_running && emu_job->ranks > 1)
        emu_fail("rank %u calls pthread_create, and the emulator has one thread for each rank; "
                 "run the program with one thread",
                 emu_running->id);
    return EMU_ORIGINAL(pthread_create)(thread, attributes, body, argument);
}
