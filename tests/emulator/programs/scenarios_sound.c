/* Programs whose times or outputs have closed forms. They compute by sleeping, which takes
 * simulated time. */
#include "scenarios.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static void ping_pong(void) {
    for (int trip = 0; trip < 10; trip++) {
        if (rank == 0) send_to(1, number, 0);
        receive_from(1 - rank, number, 0);
        if (rank == 1) send_to(0, number, 0);
    }
    if (rank == 0) printf("%.0f\n", MPI_Wtime() * 1e9);
}

static void clocks(void) {
    struct timeval before, after;
    struct timespec monotonic;
    struct rusage usage;
    gettimeofday(&before, NULL);
    time_t start = time(NULL);
    if (rank == 1) sleep(100);
    MPI_Barrier(WORLD);
    gettimeofday(&after, NULL);
    clock_gettime(CLOCK_MONOTONIC, &monotonic);
    getrusage(RUSAGE_SELF, &usage);
    if (rank == 0)
        printf("%.0f %ld %ld %ld %ld %ld\n", MPI_Wtime(), after.tv_sec - before.tv_sec,
               time(NULL) - start, monotonic.tv_sec, clock() / CLOCKS_PER_SEC,
               usage.ru_utime.tv_sec);
}

/* The last rank is the first to send, by the simulated clock. */
static void race(void) {
    usleep(1000 * (unsigned)(rank ? size - rank : 0));
    if (rank) send_to(0, 0, 0);
    for (int i = 1; rank == 0 && i < size; i++)
        printf("%d ", receive_from(MPI_ANY_SOURCE, 0, 0).MPI_SOURCE);
}

static void poll_for_a_minute(void) {
    if (rank == 1) {
        sleep(60);
        send_to(0, 0, 0);
        return;
    }
    MPI_Request request;
    MPI_Irecv(buffer, 0, MPI_BYTE, 1, 0, WORLD, &request);
    for (int done = 0; !done;) MPI_Test(&request, &done, MPI_STATUS_IGNORE);
}

static void overlap(void) {
    MPI_Request request;
    MPI_Ibarrier(WORLD, &request);
    usleep(1000);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
}

/* Rank 1 sends after `number` microseconds of polling. Rank 0 polls meanwhile, and prints when. */
static void poll_side_by_side(void) {
    int found = 0;
    while (!found && (rank == 0 || MPI_Wtime() < number * 1e-6))
        MPI_Iprobe(MPI_ANY_SOURCE, 0, WORLD, &found, MPI_STATUS_IGNORE);
    if (rank == 0) printf("%.0f\n", MPI_Wtime() * 1e9);
    if (rank == 0) receive_from(1, 0, 0);
    else send_to(0, 0, 0);
}

/* Collectives on `number` bytes. */
static void broadcast(void) { MPI_Bcast(buffer, number, MPI_BYTE, 0, WORLD); }

static void reduce(void) {
    MPI_Reduce(rank ? buffer : MPI_IN_PLACE, buffer, number, MPI_BYTE, MPI_BOR, 0, WORLD);
}

static void allreduce(void) {
    MPI_Allreduce(MPI_IN_PLACE, buffer, number, MPI_BYTE, MPI_BOR, WORLD);
    if (rank == 0) printf("%.0f\n", MPI_Wtime() * 1e9);
}

/* The ranks come at different times to a sum of `number` values, whose bits depend on the order of
 * its terms, and to a barrier. */
static void sum_and_meet(int blocking) {
    double sums[256];
    MPI_Request request = MPI_REQUEST_NULL;
    for (int i = 0; i < number; i++) sums[i] = (rank % 2 ? 1e3 : -1e3) / (3 + 7 * rank + i);
    usleep(7 * (unsigned)rank % 11);
    if (blocking) MPI_Allreduce(MPI_IN_PLACE, sums, number, MPI_DOUBLE, MPI_SUM, WORLD);
    else MPI_Iallreduce(MPI_IN_PLACE, sums, number, MPI_DOUBLE, MPI_SUM, WORLD, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    usleep(5 * (unsigned)rank % 13);
    if (blocking) MPI_Barrier(WORLD);
    else MPI_Ibarrier(WORLD, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    for (int i = 0; rank == 0 && i < number; i++) printf("%a ", sums[i]);
}

static void sum_blocking(void) { sum_and_meet(1); }
static void sum_nonblocking(void) { sum_and_meet(0); }

/* In each of two steps the first half of the ranks computes for 3 ms, and the rest for 1 ms. */
static void uneven(void) {
    for (int step = 0; step < 2; step++) {
        MPIX_Heddle_region("solve \"<b>\"");
        usleep(rank < size / 2 ? 3000 : 1000);
        MPIX_Heddle_region(NULL);
        MPI_Sendrecv_replace(buffer, 100, MPI_BYTE, (rank + 1) % size, 0, (rank + size - 1) % size,
                             0, WORLD, MPI_STATUS_IGNORE);
        MPI_Barrier(WORLD);
    }
    if (rank == 0) printf("%.0f\n", MPI_Wtime() * 1e9);
}

/* Values on a stack that other ranks have used in between. */
static void sum_ranks(void) {
    long own[100], sum;
    for (int i = 0; i < 100; i++) own[i] = rank + i;
    MPI_Comm half;
    MPI_Comm_split(WORLD, rank % 2, 0, &half);
    MPI_Reduce(&own[number], &sum, 1, MPI_LONG, MPI_SUM, 0, half);
    if (rank == 0) printf("%ld\n", sum);
}

/* In each of 12 steps, a rank writes 256 MiB in all, over and over to an array of `number` KiB. */
static void sweep_memory(void) {
    size_t bytes = (size_t)number << 10;
    char *volatile array = malloc(bytes);
    if (!array) abort();
    for (int step = 0; step < 12; step++) {
        for (size_t written = 0; written < 256 << 20; written += bytes)
            memset(array, step + 1, bytes);
        MPI_Barrier(WORLD);
    }
    free(array);
}

/* Prints how long it takes to send every other one of 8 million bytes, and to receive them so. */
static void send_strided(void) {
    enum { VALUES = 1 << 22 };
    char *data = calloc(VALUES, 2);
    MPI_Datatype every_other;
    MPI_Type_create_resized(MPI_CHAR, 0, 2, &every_other);
    MPI_Type_commit(&every_other);
    double start = MPI_Wtime();
    MPI_Send(data, VALUES, every_other, 0, 0, WORLD);
    double sent = MPI_Wtime();
    MPI_Recv(data, VALUES, every_other, 0, 0, WORLD, MPI_STATUS_IGNORE);
    printf("%g %g\n", sent - start, MPI_Wtime() - sent);
    free(data);
}

static void silence_the_others(void) {
    if (rank == 1 && !freopen("/dev/null", "w", stdout)) abort();
    if (rank == 2) fclose(stdout);
    MPI_Barrier(WORLD);
    char word[16] = "nothing";
    if (rank == 0) MPI_Barrier(WORLD); /* so that the others try to read first */
    if (!fgets(word, sizeof word, stdin)) strcpy(word, "nothing");
    printf("%d read %s;", rank, word);
    if (rank != 0) MPI_Barrier(WORLD);
}

const scenario sound_scenarios[] = {SCENARIO(ping_pong),
                                    SCENARIO(clocks),
                                    SCENARIO(race),
                                    SCENARIO(poll_for_a_minute),
                                    SCENARIO(overlap),
                                    SCENARIO(poll_side_by_side),
                                    SCENARIO(broadcast),
                                    SCENARIO(reduce),
                                    SCENARIO(allreduce),
                                    SCENARIO(sum_blocking),
                                    SCENARIO(sum_nonblocking),
                                    SCENARIO(uneven),
                                    SCENARIO(sum_ranks),
                                    SCENARIO(send_strided),
                                    SCENARIO(sweep_memory),
                                    SCENARIO(silence_the_others),
                                    {0}};
