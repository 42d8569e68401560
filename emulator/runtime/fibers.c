/* A stack needs a guard below it, which makes two mappings, and Linux allows 65,530 of those. So
 * there are only a few thousand stacks. Beyond that number ranks take turns on one: the part that a
 * rank uses is copied away when another needs the stack, and later comes back to the same place.
 *
 * The C library's makecontext starts a rank. Its swapcontext makes a system call for the signal
 * mask, so later switches use _setjmp and _longjmp, which make none. */
#undef _FORTIFY_SOURCE /* its longjmp refuses to go to another stack */

#include "emulator/runtime/fibers.h"

#include "emulator/runtime/job.h"

#include <fenv.h>
#include <setjmp.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <ucontext.h>
#include <unistd.h>

enum {
    MOST_STACKS = 4096,
    GUARD_BYTES = 1 << 20, /* as below the stack of a Linux process */
    /* Stacks lie a power of two apart. Starting each a little lower than the last keeps their tops
     * from falling into the same few sets of the cache. */
    STAGGER_BYTES = 320,
    STAGGERS = 64
};

typedef struct {
    femode_t mode; /* the rounding, and which exceptions trap */
    int raised;
} floating_point_state;

typedef struct {
    jmp_buf registers;
    floating_point_state floating_point;
} context;

typedef struct {
    context *suspended;        /* lies on its stack; NULL before its first turn */
    char *lowest;              /* the lowest address in use while it is suspended */
    REPLAY_LIST(char) evicted; /* the stack from there up, while another rank has it */
} fiber;

typedef struct {
    char *bottom, *top;
    fiber *tenant;
} stack;

static fiber *fibers;
static stack stacks[MOST_STACKS];
static uint32_t stack_count;
static jmp_buf scheduler;
static floating_point_state initial_floating_point;
static void (*rank_body)(void);

static floating_point_state get_floating_point(void) {
    floating_point_state state = {.raised = fetestexcept(FE_ALL_EXCEPT)};
    fegetmode(&state.mode);
    return state;
}

/* Setting it stalls the processor, and ranks seldom differ in it. */
static void set_floating_point(const floating_point_state *wanted) {
    floating_point_state present = get_floating_point();
    if (memcmp(&present.mode, &wanted->mode, sizeof present.mode) != 0) fesetmode(&wanted->mode);
    if (present.raised == wanted->raised) return;
    feclearexcept(FE_ALL_EXCEPT);
    fesetexcept(wanted->raised);
}

static bool address_space_is_limited(void) {
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

void emu_fibers_open(void (*body)(void)) {
    size_t page = (size_t)getpagesize();
    size_t bytes = (emu_job->stack_bytes + STAGGER_BYTES * STAGGERS + page - 1) / page * page;
    size_t spacing = GUARD_BYTES + bytes;
    rank_body = body;
    initial_floating_point = get_floating_point();
    fibers = emu_new(emu_job->ranks, sizeof *fibers);

    /* Stacks take address space, which `ulimit -v` may limit. Most of it is left to the program. */
    uint64_t affordable = emu_job->memory_bytes / 4 / spacing + 1;
    stack_count = emu_job->ranks < MOST_STACKS ? emu_job->ranks : MOST_STACKS;
    if (address_space_is_limited() && stack_count > affordable) stack_count = (uint32_t)affordable;
    char *area = mmap(NULL, stack_count * spacing, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (area == MAP_FAILED) emu_out_of_memory(stack_count * spacing);
    for (uint32_t i = 0; i < stack_count; i++) {
        stacks[i].bottom = area + i * spacing + GUARD_BYTES;
        stacks[i].top = stacks[i].bottom + bytes - i % STAGGERS * STAGGER_BYTES;
        if (mprotect(stacks[i].bottom, bytes, PROT_READ | PROT_WRITE) != 0)
            emu_out_of_memory(bytes);
    }
}

static stack *stack_of(uint32_t rank) { return &stacks[rank % stack_count]; }

static void evict(const stack *home, fiber *tenant) {
    size_t bytes = (size_t)(home->top - tenant->lowest);
    if (bytes > tenant->evicted.capacity) {
        free(tenant->evicted.items);
        tenant->evicted.items = emu_allocate(bytes);
        tenant->evicted.capacity = bytes;
    }
    memcpy(tenant->evicted.items, tenant->lowest, bytes);
    tenant->evicted.count = bytes;
}

static void move_in(stack *home, fiber *self) {
    if (home->tenant == self) return;
    if (home->tenant) evict(home, home->tenant);
    if (self->evicted.count) memcpy(self->lowest, self->evicted.items, self->evicted.count);
    self->evicted.count = 0;
    home->tenant = self;
}

static _Noreturn void start(const stack *home) {
    set_floating_point(&initial_floating_point);
    ucontext_t first;
    getcontext(&first);
    first.uc_stack =
        (stack_t){.ss_sp = home->bottom, .ss_size = (size_t)(home->top - home->bottom)};
    first.uc_link = NULL;
    makecontext(&first, rank_body, 0);
    setcontext(&first);
    abort();
}

static _Noreturn void resume(context *other) {
    set_floating_point(&other->floating_point);
    _longjmp(other->registers, 1);
}

void emu_fiber_run(uint32_t rank) {
    move_in(stack_of(rank), &fibers[rank]);
    if (_setjmp(scheduler)) return;
    if (fibers[rank].suspended) resume(fibers[rank].suspended);
    start(stack_of(rank));
}

/* An address below everything that the caller has on the stack. */
__attribute__((noinline)) static char *below_caller(void) {
    char *volatile frame = __builtin_frame_address(0);
    return frame;
}

void emu_fiber_suspend(uint32_t rank) {
    context own;
    own.floating_point = get_floating_point();
    fibers[rank].suspended = &own;
    fibers[rank].lowest = below_caller();
    if (!_setjmp(own.registers)) _longjmp(scheduler, 1);
    fibers[rank].suspended = NULL;
}

void emu_fiber_end(uint32_t rank) {
    stack_of(rank)->tenant = NULL;
    free(fibers[rank].evicted.items);
    _longjmp(scheduler, 1);
}

void emu_fiber_prefetch(uint32_t rank) {
    const fiber *self = &fibers[rank];
    if (self->evicted.count) emu_prefetch(self->evicted.items, self->evicted.count);
    else if (self->suspended)
        emu_prefetch(self->lowest, (size_t)(stack_of(rank)->top - self->lowest));
}

bool emu_is_below_stack(uint32_t rank, const void *address) {
    return (uintptr_t)stack_of(rank)->bottom - (uintptr_t)address <= GUARD_BYTES;
}
