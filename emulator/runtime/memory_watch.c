/* Ranks tend to allocate alike and at the same point. So while memory grows, the growth for each
 * rank that has had its turn tells what all of them will need. */
#include "emulator/runtime/memory_watch.h"

#include "base/system.h"
#include "emulator/runtime/job.h"
#include "emulator/runtime/stopwatch.h"

#include <math.h>

/* Looking costs a few microseconds, and in this time a rank can fill only some megabytes. */
#define NS_BETWEEN_LOOKS 2e6

/* The estimate alone ends the job only if it rests on many ranks and is far out of reach, and
 * the ranks that come next give such an estimate too. A single jump may be one rank's data, or a
 * table that all share. */
enum { CONVINCING_RANKS = 32, CONVINCING_EXCESS = 4 };

/* A spell in which memory has grown at every look. */
static struct {
    uint32_t number;
    double from_bytes;
    uint32_t ranks;  /* that have had a turn in it */
    bool is_recheck; /* the one before it gave a convincing estimate */
} spell = {.number = 1};

static uint32_t *last_spell; /* in which each rank had a turn */
static double last_look, last_bytes;

/* Returns whether the estimate is convincing, and has yet to be checked again. */
static bool check(double bytes) {
    double limit = (double)emu_job->memory_bytes;
    double estimate =
        spell.from_bytes + (bytes - spell.from_bytes) * emu_job->ranks / (double)spell.ranks;
    bool convincing = spell.ranks >= CONVINCING_RANKS && estimate > CONVINCING_EXCESS * limit &&
                      bytes - spell.from_bytes > limit / 100;
    if (bytes <= limit && !(convincing && spell.is_recheck)) return convincing;
    emu_fail("the program needs %s %s of memory on %u ranks, and %s is available; use fewer ranks "
             "or a smaller problem",
             spell.ranks < emu_job->ranks ? "about" : "more than", hd_format_size(estimate).text,
             emu_job->ranks, hd_format_size(limit).text);
}

void emu_watch_memory(uint32_t rank) {
    if (!last_spell) last_spell = emu_new(emu_job->ranks, sizeof *last_spell);
    spell.ranks += last_spell[rank] != spell.number;
    last_spell[rank] = spell.number;

    double now = emu_wall_clock();
    if (now - last_look < NS_BETWEEN_LOOKS) return;
    double bytes = emu_resident_bytes();
    bool first = last_bytes == 0; /* what was there before the ranks is no growth */
    bool needs_recheck = !first && check(bytes);
    if (first || needs_recheck || bytes <= last_bytes || spell.ranks == emu_job->ranks) {
        spell.number++;
        spell.from_bytes = bytes;
        spell.ranks = 0;
        spell.is_recheck = needs_recheck;
    }
    last_look = now;
    last_bytes = fmax(bytes, 1);
}
