/* Ticking LPs whose handler, at LP 5 from time 3 on, breaks the rule that --flaw names. */
#include <heddle/model.h>

#include <stdlib.h>
#include <time.h>

enum { NONE, GLOBAL, CLOCK, UNINITIALISED, REPEATED };
enum { TICK, SCATTERED };
enum { LPS = 64, WORDS = 64 };

typedef struct {
    uint64_t words[WORDS];
} faulty_state;

static __attribute__((noinline, unused)) void copy_stack(faulty_state *state) {
    faulty_state never_set;
    __asm__ volatile("" : : "r"(&never_set) : "memory"); /* hides the flaw from the compiler */
    *state = never_set;
}

/* Leaves what differs between threads where the next call will have its variables. */
static __attribute__((noinline, unused)) void use_stack(void) {
    volatile uintptr_t words[2 * WORDS];
    for (int i = 0; i < 2 * WORDS; i++) words[i] = (uintptr_t)words;
}

static _Thread_local double latest[LPS];

/* True if this thread has seen the LP at a later time, which takes a rollback. */
HD_HANDLER bool went_back(const hd_lp *lp) {
    if (hd_now(lp) < latest[hd_self(lp)]) return true;
    latest[hd_self(lp)] = hd_now(lp);
    return false;
}

HD_HANDLER void faulty_start(hd_lp *lp) {
    latest[hd_self(lp)] = 0; /* the thread may have been through an earlier run */
    hd_send(lp, hd_self(lp), 1);
}

HD_HANDLER void faulty_handle(hd_lp *lp, const hd_event *event) {
    static uint64_t counter;
    const int *flaw = hd_params(lp);
    faulty_state *state = hd_state(lp);
    bool here = hd_self(lp) == 5 && event->time >= 3;
    if (here && *flaw == GLOBAL)
        state->words[0] = __atomic_add_fetch(&counter, 1, __ATOMIC_RELAXED);
    if (here && *flaw == CLOCK) {
        struct timespec now;
        clock_gettime(CLOCK_MONOTONIC, &now);
        state->words[0] = (uint64_t)now.tv_nsec;
    }
    if (here && *flaw == UNINITIALISED) {
        use_stack();
        copy_stack(state);
    }
    if (*flaw == REPEATED) state->words[0] += went_back(lp);
    /* The scattered events at half times are what arrives late. */
    if (hd_type(event) == SCATTERED) return;
    hd_send(lp, hd_self(lp), 1);
    hd_send_type(lp, hd_below(lp, LPS), 0.5, SCATTERED);
}

HD_HANDLERS(faulty, faulty_start, faulty_handle, 0);

#ifndef HD_HANDLERS_ONLY

typedef struct {
    int flaw;
    uint64_t sum;
} faulty;

static const hd_option options[] = {{"flaw", HD_OPTION_CHOICE, offsetof(faulty, flaw), "none",
                                     .words = "none|global|clock|uninitialised|repeated"},
                                    {0}};

static hd_status setup(void *self, hd_setup *setup) {
    faulty *model = self;
    if (getenv("FAULTY_CLOCK")) model->flaw = CLOCK; /* selftest passes no options */
    hd_set_params(setup, &model->flaw, sizeof model->flaw);
    hd_add_kind(setup, &(hd_kind){.name = "lp",
                                  .count = LPS,
                                  .state_bytes = sizeof(faulty_state),
                                  .max_sends = 2,
                                  .max_start_sends = 1});
    hd_set_default_end(setup, 100);
    return HD_OK;
}

static void collect(void *self, hd_lp_id lp, const void *state, const void *storage) {
    (void)lp, (void)storage;
    ((faulty *)self)->sum += ((const faulty_state *)state)->words[0];
}

static hd_status report(void *self, hd_report *report, hd_error *error) {
    (void)error;
    hd_report_count(report, "sum", ((const faulty *)self)->sum);
    return HD_OK;
}

const hd_model faulty_model = {.name = "faulty",
                               .kernels = &faulty_kernels,
                               .options = options,
                               .size = sizeof(faulty),
                               .setup = setup,
                               .collect = collect,
                               .report = report};

#endif
