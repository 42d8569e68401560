#include "host/run/guard.h"

#include "base/running.h"
#include "host/output/crash.h"
#include "host/output/sums.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PARAMS = HD_MAX_TABLES };

/* Of addresses that fault: after each area, and in place of one that was not set. */
enum { MOAT_BYTES = 1 << 20 };

static hd_bytes area_of(const hd_setup *setup, int area) {
    return area == PARAMS ? setup->params : setup->tables[area];
}

static const void **pointer_to(hd_world *world, int area) {
    return area == PARAMS ? &world->params : &world->tables[area];
}

static size_t page_bytes(void) { return (size_t)sysconf(_SC_PAGESIZE); }

/* Low addresses are left out, since any count might be one. Heaps and stacks lie higher. */
static bool is_an_address(uint64_t word) {
    unsigned char resident;
    void *page = (void *)(uintptr_t)(word / page_bytes() * page_bytes());
    return word >= 1ull << 46 && word < 1ull << 48 && mincore(page, 1, &resident) == 0;
}

/* The copy ends just before its moat, with the spare word that every back end gives. */
static hd_status protect(hd_guard *guard, int area) {
    hd_bytes data = area_of(guard->setup, area);
    size_t padded = data.data ? (data.bytes + 8 + 15) / 16 * 16 : 0;
    size_t readable = (padded + page_bytes() - 1) / page_bytes() * page_bytes();
    char *pages = mmap(NULL, readable + MOAT_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) return hd_out_of_memory(guard->error);
    guard->mappings[area] = (hd_bytes){pages, readable + MOAT_BYTES};
    if (!data.data) return HD_OK;
    if (mprotect(pages, readable, PROT_READ | PROT_WRITE) != 0)
        return hd_out_of_memory(guard->error);
    *pointer_to(&guard->trials[0].world, area) =
        memcpy(pages + readable - padded, data.data, data.bytes);
    return mprotect(pages, readable, PROT_READ) == 0 ? HD_OK : hd_out_of_memory(guard->error);
}

static hd_status check_params(const hd_guard *guard) {
    hd_bytes params = guard->setup->params;
    for (size_t i = 0; i < params.bytes / 8; i++)
        if (is_an_address(((const hd_word *)params.data)[i]))
            return hd_error_set(
                guard->error, HD_FAILED,
                "%s: the parameters hold a pointer, at byte %zu, which means "
                "nothing on a GPU or in a checkpoint; give its data to hd_set_table",
                guard->setup->model->name, 8 * i);
    return HD_OK;
}

hd_status hd_guard_open(hd_guard *guard, const hd_setup *setup, hd_error *error) {
    *guard = (hd_guard){.setup = setup, .error = error};
    HD_TRY(check_params(guard));
    for (int i = 0; i < 2; i++) {
        hd_trial *trial = &guard->trials[i];
        *trial = (hd_trial){.setup = setup, .world = setup->world, .fill = i ? 0x5A : 0xA5};
        trial->world.scrap = calloc(setup->scrap_bytes, 1);
        trial->world.sums = calloc(hd_sum_bytes(setup) + 1, 1);
        if (!trial->world.scrap || !trial->world.sums) return hd_out_of_memory(error);
    }
    for (int area = 0; area < HD_GUARDED_AREAS; area++) HD_TRY(protect(guard, area));
    return HD_OK;
}

void hd_guard_close(hd_guard *guard) {
    for (int i = 0; i < 2; i++) {
        free(guard->trials[i].world.scrap);
        free(guard->trials[i].world.sums);
        hd_trial_fini(&guard->trials[i]);
    }
    for (int area = 0; area < HD_GUARDED_AREAS; area++)
        if (guard->mappings[area].data)
            munmap(guard->mappings[area].data, guard->mappings[area].bytes);
}

static hd_call_text name_of(const hd_handler_call *call) {
    hd_event event = call->event ? *call->event : hd_start_of(call->id);
    return hd_name_call(&event);
}

static hd_status accuse(const hd_guard *guard, const hd_handler_call *call, const char *offence) {
    return hd_error_set(guard->error, HD_FAILED, "%s: %s %s", guard->setup->model->name,
                        name_of(call).text, offence);
}

/* False if the first trial crashed in none of the areas or their moats. */
static bool blame_area(const hd_guard *guard, char *text, size_t size) {
    uintptr_t address = (uintptr_t)guard->trials[0].address;
    for (int area = 0; area < HD_GUARDED_AREAS; area++) {
        hd_bytes mapping = guard->mappings[area], data = area_of(guard->setup, area);
        size_t offset = address - (uintptr_t)mapping.data;
        if (offset >= mapping.bytes) continue;
        char name[32] = "the parameters";
        if (area != PARAMS) snprintf(name, sizeof name, "table %d", area);
        if (!data.data)
            snprintf(text, size, "used %s, which set-up did not give to %s", name,
                     area == PARAMS ? "hd_set_params" : "hd_set_table");
        else if (offset < mapping.bytes - MOAT_BYTES)
            snprintf(text, size, "wrote to %s, which handlers may only read", name);
        else snprintf(text, size, "went past the %zu bytes of %s", data.bytes, name);
        return true;
    }
    return false;
}

/* An area that was not set is NULL, for a handler to test. To learn whether a crash came of one,
 * the handler is tried again with a moat in the place of each. */
static hd_status explain_crash(hd_guard *guard, const hd_handler_call *call,
                               const hd_trial *crashed) {
    char offence[256];
    hd_describe_crash(crashed->signal, crashed->address, offence, sizeof offence);
    if (blame_area(guard, offence, sizeof offence)) return accuse(guard, call, offence);
    hd_trial *trial = &guard->trials[0];
    for (int area = 0; area < HD_GUARDED_AREAS; area++)
        if (!area_of(guard->setup, area).data)
            *pointer_to(&trial->world, area) = guard->mappings[area].data;
    HD_TRY(hd_trial_run(trial, call, guard->error));
    if (trial->signal) blame_area(guard, offence, sizeof offence);
    return accuse(guard, call, offence);
}

static hd_status try_handler(hd_guard *guard, const hd_handler_call *call, hd_trial *trial) {
    HD_TRY(hd_trial_run(trial, call, guard->error));
    if (trial->signal) return explain_crash(guard, call, trial);
    return *trial->offence ? accuse(guard, call, trial->offence) : HD_OK;
}

/* The first word in which two trials differ. */
typedef struct {
    int part; /* HD_LEFT_PARTS if they agree */
    size_t index;
    uint64_t words[2];
} difference;

static uint64_t word_of(const hd_trial *trial, int part, size_t index) {
    const hd_buffer *left = &trial->left[part];
    return index < left->size / 8 ? ((const hd_word *)left->data)[index] : 0;
}

static difference compare_trials(const hd_trial trials[2]) {
    for (int part = 0; part < HD_LEFT_PARTS; part++) {
        const hd_buffer *a = &trials[0].left[part], *b = &trials[1].left[part];
        if (a->size == b->size && (!a->size || memcmp(a->data, b->data, a->size) == 0)) continue;
        size_t i = 0;
        while (8 * i < a->size && word_of(&trials[0], part, i) == word_of(&trials[1], part, i)) i++;
        return (difference){part, i, {word_of(&trials[0], part, i), word_of(&trials[1], part, i)}};
    }
    return (difference){.part = HD_LEFT_PARTS};
}

/* Running the second trial again, just as it was, tells what differs by itself from what differs
 * with the contents of memory. */
static hd_status explain_difference(hd_guard *guard, const hd_handler_call *call,
                                    difference found) {
    static const char *const parts[] = {"its state", "its storage", "what it sent", "a record",
                                        "a statistic"};
    char offence[256];
    if (is_an_address(found.words[0]) && is_an_address(found.words[1])) {
        snprintf(offence, sizeof offence,
                 "left a pointer, or uninitialised bytes that hold one, in %s; LPs are copied and "
                 "moved, so use an index",
                 parts[found.part]);
        return accuse(guard, call, offence);
    }
    HD_TRY(try_handler(guard, call, &guard->trials[1]));
    bool repeats = word_of(&guard->trials[1], found.part, found.index) == found.words[1];
    return hd_error_set(
        guard->error, HD_FAILED,
        "%s: event %llu differs: %s changed %s when it was run again. That comes of a global, a "
        "clock or uninitialised bytes. Here the likeliest is %s",
        guard->setup->model->name, (unsigned long long)guard->events, name_of(call).text,
        parts[found.part],
        repeats ? "a variable that is never set, a read past the state, or a struct's padding"
                : "a global or static variable, rand or a clock");
}

static void note_inexact(hd_guard *guard, const hd_handler_call *call) {
    if (!hd_this_thread.inexact || *guard->warning) return;
    snprintf(guard->warning, sizeof guard->warning,
             "%s called the C library's %s, which rounds differently on other processors and on "
             "GPUs; use hd_log, hd_exp, hd_pow, hd_sin, hd_cos or hd_atan2",
             name_of(call).text, hd_this_thread.inexact);
}

/* A fault is left for the reference to report, when it runs the event. */
hd_status hd_guard_inspect(hd_guard *guard, const hd_handler_call *call, size_t pending) {
    char offence[256];
    guard->events += call->event != NULL;
    if (call->event &&
        hd_stall_found(&guard->stalls, guard->setup, call->event, pending, offence, sizeof offence))
        return accuse(guard, call, offence);
    HD_TRY(try_handler(guard, call, &guard->trials[0]));
    note_inexact(guard, call);
    if (guard->trials[0].lp.fault.code) return HD_OK;
    HD_TRY(try_handler(guard, call, &guard->trials[1]));
    difference found = compare_trials(guard->trials);
    return found.part == HD_LEFT_PARTS ? HD_OK : explain_difference(guard, call, found);
}
