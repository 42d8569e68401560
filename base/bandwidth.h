/* What it takes to measure the bandwidth of this machine's memory. */
#ifndef HEDDLE_BASE_BANDWIDTH_H
#define HEDDLE_BASE_BANDWIDTH_H

#include <stddef.h>
#include <stdint.h>

/* A buffer that is several times the size of any cache, as far as memory allows. */
typedef struct {
    uint64_t *words;
    size_t bytes;
} hd_sweep;

/* `sweepers` processes on this machine each make one. `words` is NULL if memory ran out, and is
 * otherwise for `free`. */
hd_sweep hd_sweep_new(uint32_t sweepers);

/* Reads all of it once, as fast as a core can. */
void hd_sweep_read(const hd_sweep *sweep);

#endif
