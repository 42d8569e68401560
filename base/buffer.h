/* A growing run of bytes in host memory. A zeroed one is empty. */
#ifndef HEDDLE_BASE_BUFFER_H
#define HEDDLE_BASE_BUFFER_H

#include <heddle/status.h>
#include <stdbool.h>
#include <stddef.h>

HD_BEGIN_C

typedef struct {
    char *data;
    size_t size, capacity;
} hd_buffer;

/* Makes room for `bytes` more and returns where they would start; NULL if memory ran out. */
void *hd_buffer_room(hd_buffer *buffer, size_t bytes);
bool hd_buffer_append(hd_buffer *buffer, const void *data, size_t bytes);
void hd_buffer_free(hd_buffer *buffer);

HD_END_C
#endif
