#include "base/buffer.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

void *hd_buffer_room(hd_buffer *buffer, size_t bytes) {
    if (!buffer->data || bytes > buffer->capacity - buffer->size) {
        if (bytes > SIZE_MAX / 4) return NULL;
        size_t capacity = buffer->size + bytes + buffer->capacity / 2 + 64;
        char *grown = realloc(buffer->data, capacity);
        if (!grown) return NULL;
        buffer->data = grown;
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->size;
}

bool hd_buffer_append(hd_buffer *buffer, const void *data, size_t bytes) {
    void *room = hd_buffer_room(buffer, bytes);
    if (!room) return false;
    if (bytes) memcpy(room, data, bytes);
    buffer->size += bytes;
    return true;
}

void hd_buffer_free(hd_buffer *buffer) {
    free(buffer->data);
    *buffer = (hd_buffer){0};
}
