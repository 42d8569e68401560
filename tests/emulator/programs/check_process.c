/* Each rank must seem a process of its own. Barriers let the others run between the steps. */
#include "checks.h"

#include <fenv.h>
#include <getopt.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static int initialised = 40, constructed;
static _Thread_local int per_thread = 7;
static int large[1 << 18] = {[1000] = 5}; /* its pages are moved, not copied */

__attribute__((constructor)) static void construct(void) { constructed++; }

static void check_options(void) {
    char words[][12] = {"name", "-ab", "file", "--size=3", "-c", "x"};
    char *argv[] = {words[0], words[1], words[2], words[3], words[4], words[5], NULL};
    const struct option longs[] = {{"size", required_argument, NULL, 's'}, {0}};
    for (int option; (option = getopt_long(6, argv, "abc:", longs, NULL)) != -1;) {
        MPI_Barrier(WORLD);
        say("option %c %s", option, option == 's' || option == 'c' ? optarg : "");
    }
    say("operand %s", argv[optind]);
}

static void check_floating_point(void) {
    volatile double one = 1, zero = 0, three = 3;
    fesetround(rank % 2 ? FE_UPWARD : FE_DOWNWARD);
    feclearexcept(FE_ALL_EXCEPT);
    volatile double quotient = rank == 2 ? one / zero : one;
    MPI_Barrier(WORLD);
    quotient = one / three;
    int has_divided_by_zero = fetestexcept(FE_DIVBYZERO) != 0;
    fesetround(FE_TONEAREST);
    say("a third is %a, divided by zero %d", quotient, has_divided_by_zero);
}

void check_process_state(void) {
    char sentence[32], folder[64] = "";
    time_t date = (time_t)86400 * rank;
    snprintf(sentence, sizeof sentence, "rank %d of %d", rank, size);
    const struct tm *day = gmtime(&date);
    initialised += rank;
    per_thread += rank;
    large[1000 + rank] += rank;
    large[(1 << 18) - 1] = rank;
    int unseeded = rand();
    srand((unsigned)rank);
    srand48(rank);
    strtok(sentence, " ");
    if (chdir(rank % 2 ? "/" : "/dev") != 0) MPI_Abort(WORLD, 1);
    for (int step = 0; step < 2; step++) {
        MPI_Barrier(WORLD);
        int first = rand();
        say("%d %ld %.9f %s", first, random(), drand48(), strtok(NULL, " "));
    }
    say("%d %d %d %d day %d", initialised, constructed, per_thread, unseeded, day->tm_yday);
    say_ints("large", large + 1000, size);
    say("last %d, in %s", large[(1 << 18) - 1], getcwd(folder, sizeof folder));
    check_options();
    check_floating_point();
}
