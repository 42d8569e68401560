#include "emulator/runtime/job.h"

#include "base/system.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

emu_launch *emu_job;
emu_rank *emu_ranks;
emu_rank *emu_running;

enum { USUAL_STACK_BYTES = 8 << 20 };

/* Configure scripts and `--help` run a program by itself. Its messages then cost nothing. */
static emu_launch *single_rank(void) {
    const char *launched = getenv("OMPI_COMM_WORLD_SIZE");
    if (!launched) launched = getenv("PMI_SIZE");
    if (launched && strtol(launched, NULL, 10) > 1)
        emu_fail("this program was built with heddle-mpicc, so mpiexec cannot start it; use "
                 "heddle emulate --ranks %s -- PROGRAM",
                 launched);
    emu_launch *launch = emu_new(1, sizeof *launch + sizeof(replay_seat));
    launch->ranks = 1;
    launch->trace_file = -1;
    launch->stack_bytes = USUAL_STACK_BYTES;
    launch->memory_bytes = UINT64_MAX;
    launch->memory_bandwidth = INFINITY;
    launch->machine.costs.count = 2;
    launch->machine.costs.sizes[1].bytes = 1;
    launch->machine.cpu_speed = 1;
    launch->machine.eager_limit = INFINITY;
    return launch;
}

static emu_launch *map_launch(int file) {
    struct stat info;
    emu_launch *launch = MAP_FAILED;
    if (fstat(file, &info) == 0)
        launch = mmap(NULL, (size_t)info.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (launch == MAP_FAILED)
        emu_fail("the program did not inherit the open files of heddle emulate; start it directly");
    close(file);
    if (launch->version != EMU_LAUNCH_VERSION) {
        launch->stage = EMU_OTHER_VERSION;
        emu_end_process(EMU_OTHER_VERSION);
    }
    fcntl(launch->trace_file, F_SETFD, FD_CLOEXEC);
    return launch;
}

void emu_job_open(void) {
    const char *file = getenv(EMU_LAUNCH_VARIABLE);
    emu_job = file ? map_launch((int)strtol(file, NULL, 10)) : single_rank();
    unsetenv(EMU_LAUNCH_VARIABLE); /* what the program starts is no part of the job */
    emu_job->stage = EMU_RUNNING;
    emu_job->running_rank = EMU_NO_RANK;
    emu_ranks = emu_new(emu_job->ranks, sizeof *emu_ranks);
    for (uint32_t id = 0; id < emu_job->ranks; id++) emu_ranks[id].id = id;
}

void emu_end_process(emu_stage stage) {
    fflush(NULL);
    if (emu_job) emu_job->stage = stage;
    for (;;) syscall(SYS_exit_group, stage == EMU_TRACED ? 0 : 1); /* `_exit` ends only a rank */
}

enum { LINE_BYTES = 2048 };

/* A rank may have redirected standard error, so messages go to a copy that is made first. */
static int error_file = STDERR_FILENO;

__attribute__((constructor)) static void keep_standard_error(void) {
    int copy = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (copy >= 0) error_file = copy;
}

static void say(const char *prefix, const char *format, va_list arguments) {
    char line[LINE_BYTES];
    vsnprintf(line, sizeof line, format, arguments);
    fflush(stdout);
    dprintf(error_file, "heddle: %s%s\n", prefix, line);
}

void emu_say(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
}

void emu_fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
    emu_end_process(EMU_FAILED);
}

void emu_fail_call(const char *format, ...) {
    char prefix[96];
    snprintf(prefix, sizeof prefix, "rank %u: %s: ", emu_running->id, emu_running->call);
    va_list arguments;
    va_start(arguments, format);
    say(prefix, format, arguments);
    va_end(arguments);
    emu_end_process(EMU_FAILED);
}

double emu_resident_bytes(void) {
    char text[128] = "";
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file < 0) return 0;
    ssize_t length = read(file, text, sizeof text - 1);
    close(file);
    const char *resident = length > 0 ? strchr(text, ' ') : NULL; /* the second number */
    return resident ? strtod(resident, NULL) * (double)getpagesize() : 0;
}

void emu_out_of_memory(size_t wanted) {
    emu_fail("out of memory: the emulation holds %s, and cannot get %s more; use fewer ranks or a "
             "smaller problem",
             hd_format_size(emu_resident_bytes()).text, hd_format_size((double)wanted).text);
}

void *emu_new(size_t count, size_t item_bytes) {
    void *memory = calloc(count ? count : 1, item_bytes);
    if (!memory) emu_out_of_memory(count * item_bytes);
    return memory;
}

void *emu_allocate(size_t bytes) {
    void *memory = malloc(bytes ? bytes : 1);
    if (!memory) emu_out_of_memory(bytes);
    return memory;
}

void *emu_copy(const void *data, size_t bytes) {
    void *copy = emu_allocate(bytes);
    if (bytes) memcpy(copy, data, bytes);
    return copy;
}

void *emu_find_original(const char *name) {
    void *function = dlsym(RTLD_NEXT, name);
    if (!function) emu_fail("the C library has no %s", name);
    return function;
}
