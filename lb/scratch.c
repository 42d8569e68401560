#include "lb/scratch.h"

#include <stdint.h>
#include <stdlib.h>

struct hd_scratch_block {
    hd_scratch_block *below;
    size_t bytes;
    max_align_t data[];
};

void *hd_scratch_take(hd_scratch *scratch, size_t count, size_t size) {
    hd_scratch_block *block =
        count < SIZE_MAX / 2 / size ? calloc(1, sizeof *block + count * size) : NULL;
    if (!block) {
        (void)hd_out_of_memory(scratch->error);
        return NULL;
    }
    block->below = scratch->top;
    block->bytes = count * size;
    scratch->top = block;
    scratch->bytes += block->bytes;
    if (scratch->bytes > scratch->peak) scratch->peak = scratch->bytes;
    return block->data;
}

void hd_scratch_release(hd_scratch *scratch, const hd_scratch_block *mark) {
    while (scratch->top != mark) {
        hd_scratch_block *block = scratch->top;
        scratch->top = block->below;
        scratch->bytes -= block->bytes;
        free(block);
    }
}
