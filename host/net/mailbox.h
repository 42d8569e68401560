/* A first-in, first-out queue of messages. A zeroed one is empty. */
#ifndef HEDDLE_HOST_NET_MAILBOX_H
#define HEDDLE_HOST_NET_MAILBOX_H

#include "base/buffer.h"
#include "host/net/net.h"

typedef struct {
    hd_buffer messages;
    size_t taken;
} hd_mailbox;

static inline bool hd_mailbox_put(hd_mailbox *mailbox, const hd_message *message) {
    return hd_buffer_append(&mailbox->messages, message, sizeof *message);
}

static inline hd_message *hd_mailbox_front(hd_mailbox *mailbox) {
    if (mailbox->taken == mailbox->messages.size) return NULL;
    return (hd_message *)(mailbox->messages.data + mailbox->taken);
}

static inline bool hd_mailbox_take(hd_mailbox *mailbox, hd_message *message) {
    if (!hd_mailbox_front(mailbox)) return false;
    *message = *hd_mailbox_front(mailbox);
    mailbox->taken += sizeof *message;
    if (mailbox->taken >= mailbox->messages.size / 2) {
        mailbox->messages.size -= mailbox->taken;
        memmove(mailbox->messages.data, mailbox->messages.data + mailbox->taken,
                mailbox->messages.size);
        mailbox->taken = 0;
    }
    return true;
}

#endif
