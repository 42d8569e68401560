/* The yardstick of bench/balance.py: prints the seconds that qsort takes on COUNT loads. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static int compare(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

int main(int argc, char **argv) {
    size_t count = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
    double *loads = count ? malloc(count * sizeof *loads) : NULL;
    if (!loads) return 2;
    for (size_t i = 0; i < count; i++) loads[i] = 1 + 9 * drand48();
    struct timespec start, end;
    clock_gettime(CLOCK_MONOTONIC, &start);
    qsort(loads, count, sizeof *loads, compare);
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%f\n",
           (double)(end.tv_sec - start.tv_sec) + 1e-9 * (double)(end.tv_nsec - start.tv_nsec));
    free(loads);
    return 0;
}
