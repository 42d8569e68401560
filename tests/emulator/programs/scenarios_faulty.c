/* Programs that go wrong. */
#include "scenarios.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void all_receive(void) { receive_from((rank + 1) % size, 0, 4); }

static void all_send(void) {
    send_to(1 - rank, number, 5);
    receive_from(1 - rank, number, 5);
}

static void one_skips_barrier(void) {
    if (rank != number) MPI_Barrier(WORLD);
}

static void root_alone(void) {
    if (rank == 0) MPI_Bcast(buffer, 1, MPI_BYTE, 0, WORLD);
}

static void poll_for_ever(void) {
    for (int found = rank; !found;) MPI_Iprobe(MPI_ANY_SOURCE, 3, WORLD, &found, MPI_STATUS_IGNORE);
}

static void send_unreceived(void) {
    if (rank == 1) send_to(0, 1, 8);
}

static void truncate_message(void) {
    if (rank == 0) send_to(1, 16, 6);
    if (rank == 1) receive_from(0, 8, 6);
}

/* Rank 1 differs from the others in the way that `number` chooses. */
static void mismatch(void) {
    int odd = rank == 1 ? number : 0, counts[] = {1, 1, 1}, places[] = {0, 1, 2};
    if (odd == 1) MPI_Barrier(WORLD);
    MPI_Reduce(buffer, buffer + 64, odd == 2 ? 2 : 1, odd == 3 ? MPI_FLOAT : MPI_INT,
               odd == 4 ? MPI_MAX : MPI_SUM, odd == 5, WORLD);
    MPI_Gatherv(buffer, odd == 6 ? 2 : 1, MPI_INT, buffer + 64, counts, places, MPI_INT, 0, WORLD);
}

static int recurse(int depth) { // NOLINT(misc-no-recursion)
    volatile char frame[4096];
    frame[0] = (char)depth;
    return depth ? recurse(depth - 1) + frame[0] : 0;
}

static void *do_nothing(void *argument) { return argument; }

/* The last rank fails in the way that `number` chooses. */
static void fail(void) {
    int *volatile nowhere = NULL;
    MPI_Datatype type;
    MPI_Comm freed, copy;
    pthread_t thread;
    MPI_Comm_dup(WORLD, &copy);
    if (rank == size - 1) {
        printf("last words\n");
        if (number == 1) *nowhere = 1;
        if (number == 2) recurse(1000);
        if (number == 3) MPI_Abort(WORLD, 42);
        if (number == 4) exit(3);
        if (number == 5) abort();
        if (number == 6) send_to(size, 0, 0);
        MPI_Type_contiguous(2, MPI_INT, &type);
        if (number == 7) MPI_Send(buffer, 1, type, 0, 0, WORLD);
        freed = copy;
        MPI_Comm_free(&copy);
        if (number == 8) MPI_Barrier(freed);
        if (number == 9) pthread_create(&thread, NULL, do_nothing, NULL);
    }
    MPI_Barrier(WORLD);
}

static void hoard(void) {
    static char *volatile kept;
    kept = malloc((size_t)number << 20);
    if (kept) memset(kept, 1, (size_t)number << 20);
    MPI_Barrier(WORLD);
}

/* It comes late enough for an estimate to rest on many ranks. */
static void hoard_on_one_rank(void) {
    if (rank != 100) number = 0;
    hoard();
}

const scenario faulty_scenarios[] = {SCENARIO(all_receive),
                                     SCENARIO(all_send),
                                     SCENARIO(one_skips_barrier),
                                     SCENARIO(root_alone),
                                     SCENARIO(poll_for_ever),
                                     SCENARIO(send_unreceived),
                                     SCENARIO(truncate_message),
                                     SCENARIO(mismatch),
                                     SCENARIO(fail),
                                     SCENARIO(hoard),
                                     SCENARIO(hoard_on_one_rank),
                                     {0}};
