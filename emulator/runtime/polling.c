#include "emulator/runtime/polling.h"

#include "emulator/runtime/messages.h"
#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/verdict.h"

#include <math.h>

#define POLL_NS 50.0     /* about what a real test takes */
#define IDLE_LOOP_NS 250 /* a loop that takes less for each poll does no work of its own */

enum {
    /* After this many polls an idle loop is taken to last, and its clock moves in growing jumps. */
    PATIENCE = 1024,
    /* Each jump is this fraction of the wait so far, which bounds how far the last overshoots. */
    JUMP_FRACTION = 64,
    /* If all ranks have only polled for this long, some seconds here, nothing will ever come. */
    POLLS_OF_A_DEADLOCK = 1 << 26
};

/* A rank's run of polls that have found nothing. */
typedef struct {
    uint64_t polls, polls_since_news;
    double work;  /* the computation between them */
    double since; /* by the rank's clock */
    uint32_t news;
} streak;

static streak *streaks;
static uint64_t hopeless_polls;

static streak *streak_of(const emu_rank *rank) {
    if (!streaks) streaks = emu_new(emu_job->ranks, sizeof *streaks);
    return &streaks[rank->id];
}

static bool is_idle(const streak *run) { return run->work < IDLE_LOOP_NS * (double)run->polls; }

/* Ranks that poll side by side would change turns at every poll. But what another rank has yet to
 * send cannot arrive at once, so a rank may run that far ahead of it. */
static double lookahead_of(const emu_rank *rank) {
    return emu_may_have_mail(rank) ? 0 : emu_shortest_flight();
}

void emu_poll_begin(emu_rank *rank) {
    streak *run = streak_of(rank);
    if (!run->polls) {
        emu_charge_stretch(rank);
        run->since = rank->thread.clock;
    } else {
        if (!emu_job->fixed_steps) run->work += emu_charge_stretch(rank);
        emu_charge(rank, POLL_NS);
        run->work += POLL_NS;
    }
    run->polls++;
    run->polls_since_news = run->news == rank->news ? run->polls_since_news + 1 : 0;
    run->news = rank->news;

    if (run->polls_since_news < PATIENCE || !is_idle(run)) {
        hopeless_polls = 0;
        emu_catch_up_roughly(rank, lookahead_of(rank));
    } else if (emu_catch_up_idly(rank, (rank->thread.clock - run->since) / JUMP_FRACTION)) {
        hopeless_polls = 0;
    } else if (++hopeless_polls == POLLS_OF_A_DEADLOCK) {
        emu_report_deadlock();
    }
}

void emu_poll_succeeded(emu_rank *rank) {
    const streak *run = streak_of(rank);
    if (is_idle(run)) rank->unrecorded = fmax(rank->unrecorded - run->work, 0);
    emu_polling_ends(rank);
}

void emu_polling_ends(const emu_rank *rank) {
    if (streaks) streaks[rank->id] = (streak){0};
    hopeless_polls = 0;
}

void emu_note_clock_read(void) { hopeless_polls = 0; }
