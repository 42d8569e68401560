/* Small programs for the emulator alone, chosen by the first argument: some whose times have closed
 * forms, and some that go wrong. They compute by sleeping, which takes simulated time. */
#include <mpi.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD

static int rank, size, number; /* the second argument */
static char buffer[1 << 17];

static void send_to(int peer, int bytes, int tag) {
    MPI_Send(buffer, bytes, MPI_BYTE, peer, tag, WORLD);
}

static MPI_Status receive_from(int peer, int bytes, int tag) {
    MPI_Status status;
    MPI_Recv(buffer, bytes, MPI_BYTE, peer, tag, WORLD, &status);
    return status;
}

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

static void all_receive(void) { receive_from((rank + 1) % size, 0, 4); }

static void all_send(void) {
    send_to(1 - rank, number, 5);
    receive_from(1 - rank, number, 5);
}

static void one_skips_barrier(void) {
    if (rank != 1) MPI_Barrier(WORLD);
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

#define SCENARIO(name)                                                                             \
    { #name, name }

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {SCENARIO(ping_pong),
                     SCENARIO(clocks),
                     SCENARIO(race),
                     SCENARIO(poll_for_a_minute),
                     SCENARIO(overlap),
                     SCENARIO(uneven),
                     SCENARIO(sum_ranks),
                     SCENARIO(silence_the_others),
                     SCENARIO(all_receive),
                     SCENARIO(all_send),
                     SCENARIO(one_skips_barrier),
                     SCENARIO(root_alone),
                     SCENARIO(poll_for_ever),
                     SCENARIO(send_unreceived),
                     SCENARIO(truncate_message),
                     SCENARIO(mismatch),
                     SCENARIO(fail),
                     SCENARIO(hoard),
                     SCENARIO(hoard_on_one_rank)};
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &size);
    number = argc > 2 ? atoi(argv[2]) : 0;
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        if (argc < 2 || strcmp(argv[1], scenarios[i].name) != 0) continue;
        scenarios[i].run();
        return MPI_Finalize();
    }
    return 2;
}
