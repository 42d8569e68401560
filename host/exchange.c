/* What a device sends to the others, and what it does with their messages. */
#include "host/device.h"

#include <stdlib.h>

enum { MOST_PARCEL_BYTES = 16 << 20 };

void hd_device_send(hd_device *device, hd_message *message) {
    message->envelope.from = device->index;
    message->envelope.mappings = device->migration.mappings;
    message->envelope.tag = device->gvt.algorithm->sent(&device->gvt, message->envelope.low);
    device->stats.messages++;
    device->net->ops->send(device->net, message);
}

static void send_events(hd_device *device, uint32_t to) {
    hd_store *store = &device->store;
    hd_bag bag = hd_bag_empty();
    hd_store_take(store, HD_BAG_OUT + to, &bag);
    device->stats.remote += bag.bytes / store->event_bytes;
    for (hd_chunk *chunk = bag.first; chunk;) {
        size_t bytes = 0;
        for (const hd_chunk *next = chunk; next && bytes < MOST_PARCEL_BYTES; next = next->next)
            bytes += next->bytes;
        void *parcel = device->backend->pack_events(device->context, chunk, bytes);
        if (!parcel) return;
        for (size_t at = 0; chunk && at < bytes; chunk = hd_chunk_release(&store->pool, chunk))
            at += chunk->bytes;
        hd_message message = {{.kind = HD_MESSAGE_EVENTS, .to = to, .bytes = bytes, .low = bag.low},
                              parcel};
        hd_device_send(device, &message);
    }
}

/* Records go to device 0. On their way they hold GVT back, so none can arrive too late. */
static void send_records(hd_device *device) {
    hd_buffer *records = &device->store.records;
    size_t size = device->store.view.world.record_bytes, most = MOST_PARCEL_BYTES / size * size;
    if (device->index == 0)
        hd_sink_hold(&device->job->sink, records->data, records->size, &device->error);
    for (size_t at = 0; device->index != 0 && at < records->size; at += most) {
        size_t bytes = records->size - at < most ? records->size - at : most;
        hd_message message = {{.kind = HD_MESSAGE_RECORDS,
                               .bytes = bytes,
                               .low = hd_records_low(records->data + at, bytes, size)},
                              malloc(bytes)};
        if (!message.data) {
            (void)hd_out_of_memory(&device->error);
            return;
        }
        memcpy(message.data, records->data + at, bytes);
        hd_device_send(device, &message);
    }
    records->size = 0;
}

void hd_device_flush(hd_device *device) {
    hd_store *store = &device->store;
    if (store->records.size) send_records(device);
    uint32_t bag = HD_BAG_OUT;
    while ((bag = hd_store_next(store, bag, store->bag_count)) < store->bag_count)
        send_events(device, bag - HD_BAG_OUT);
}

hd_moment hd_device_unsent(const hd_device *device) {
    const hd_store *store = &device->store;
    hd_moment low =
        hd_earlier(store->inbox, hd_records_low(store->records.data, store->records.size,
                                                store->view.world.record_bytes));
    for (uint32_t bag = HD_BAG_PARKED;
         (bag = hd_store_next(store, bag, store->bag_count)) < store->bag_count; bag++)
        low = hd_earlier(low, store->bags[bag].low);
    return low;
}

static void receive(hd_device *device, const hd_message *message) {
    const hd_envelope *envelope = &message->envelope;
    hd_message_kind kind = (hd_message_kind)envelope->kind;
    if (kind == HD_MESSAGE_EVENTS || kind == HD_MESSAGE_RECORDS || kind == HD_MESSAGE_BLOCK) {
        device->gvt.algorithm->received(&device->gvt, envelope->tag);
        if (hd_before(envelope->low, device->gvt.value))
            hd_error_record(
                &device->error, HD_FAILED,
                "a message for time %.17g arrived after GVT passed it; this is a fault in "
                "Heddle, or a handler that is not deterministic (try `check`)",
                envelope->low.time);
    }
    if (kind == HD_MESSAGE_EVENTS) {
        device->backend->accept(device->context, message->data, envelope->bytes, envelope->low);
        device->arrivals = true;
    } else if (kind == HD_MESSAGE_RECORDS) {
        hd_sink_hold(&device->job->sink, message->data, envelope->bytes, &device->error);
        free(message->data);
    } else {
        hd_migration_receive(device, message);
    }
}

/* Another device may be ahead in a balancing round: it reports its loads before this one has seen
 * the round begin, or routes by a mapping that this one has yet to hear of. */
static bool is_early(const hd_device *device, const hd_envelope *envelope) {
    if (envelope->kind == HD_MESSAGE_LOADS || envelope->kind == HD_MESSAGE_TRAFFIC)
        return device->migration.stage != HD_DECIDING;
    return envelope->mappings > device->migration.mappings;
}

bool hd_device_receive(hd_device *device) {
    hd_mailbox *early = &device->migration.early;
    bool any = false;
    for (hd_message message; !device->error.status; any = true) {
        const hd_message *waiting = hd_mailbox_front(early);
        bool due = waiting && !is_early(device, &waiting->envelope);
        if (!(due ? hd_mailbox_take(early, &message)
                  : device->net->ops->receive(device->net, &message)))
            break;
        if (!is_early(device, &message.envelope)) {
            receive(device, &message);
        } else if (!hd_mailbox_put(early, &message)) {
            hd_device_discard(device, &message);
            (void)hd_out_of_memory(&device->error);
        }
    }
    return any;
}

void hd_device_discard(hd_device *device, const hd_message *message) {
    if (hd_carries_parcel(message->envelope.kind))
        device->backend->parcel_free(device->context, message->data, message->envelope.bytes);
    else free(message->data);
}
