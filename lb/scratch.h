/* A stack of allocations that are freed together, and whose peak is known. */
#ifndef HEDDLE_LB_SCRATCH_H
#define HEDDLE_LB_SCRATCH_H

#include <heddle/status.h>
#include <stddef.h>

HD_BEGIN_C

typedef struct hd_scratch_block hd_scratch_block;

typedef struct {
    hd_error *error;
    hd_scratch_block *top;
    size_t bytes, peak;
} hd_scratch;

/* Zeroed memory. NULL means that it ran out, which is recorded: return HD_FAILED. */
void *hd_scratch_take(hd_scratch *scratch, size_t count, size_t size);
#define HD_TAKE(scratch, type, count) ((type *)hd_scratch_take(scratch, count, sizeof(type)))

/* Frees what was taken since `top` was `mark`; with NULL, everything. */
void hd_scratch_release(hd_scratch *scratch, const hd_scratch_block *mark);

HD_END_C
#endif
