#include "base/bandwidth.h"

#include "base/system.h"

#include <stdlib.h>
#include <string.h>

enum { LINE_WORDS = 8 };

hd_sweep hd_sweep_new(uint32_t sweepers) {
    enum { TIMES_THE_CACHE = 3, SHARE_OF_MEMORY = 4 };
    uint64_t wanted = TIMES_THE_CACHE * hd_last_cache().bytes;
    uint64_t affordable = hd_available_memory() / SHARE_OF_MEMORY / sweepers;
    size_t lines = (wanted < affordable ? wanted : affordable) / sizeof(uint64_t[LINE_WORDS]) + 1;
    hd_sweep sweep = {.bytes = lines * sizeof(uint64_t[LINE_WORDS])};
    sweep.words = malloc(sweep.bytes);
    if (sweep.words) memset(sweep.words, 1, sweep.bytes); /* untouched pages would all be one */
    return sweep;
}

/* With a sum for each word of a cache line, no addition waits for the one before. */
void hd_sweep_read(const hd_sweep *sweep) {
    uint64_t sums[LINE_WORDS] = {0};
    const uint64_t *end = sweep->words + sweep->bytes / sizeof *end;
    for (const uint64_t *line = sweep->words; line < end; line += LINE_WORDS)
        for (int word = 0; word < LINE_WORDS; word++) sums[word] += line[word];
    volatile uint64_t used = 0; /* or the compiler would drop the loop */
    for (int word = 0; word < LINE_WORDS; word++) used += sums[word];
}
