/* The calls of <heddle/setup.h> with which a model describes itself. */
#include "host/api/setup.h"

#include "base/system.h"
#include "host/output/files.h"
#include "kernels/backend.h"

#include <stdlib.h>

#define MOST_LPS (1ull << 31)
enum { MOST_SENDS = 1 << 24, MOST_START_SENDS = 1 << 28, MOST_JOURNAL = 1 << 30 };

/* Asking the system how much memory is left reads several files, so only a larger table does. */
enum { SMALL_TABLE_BYTES = 1 << 24 };

static hd_status check_limit(hd_setup *setup, const char *what, uint64_t value, uint64_t most) {
    if (value <= most) return HD_OK;
    return hd_error_set(setup->error, HD_BAD_INPUT, "%s: %s is %llu, above the limit of %llu",
                        setup->model->name, what, (unsigned long long)value,
                        (unsigned long long)most);
}

hd_status hd_require_memory(hd_setup *setup, double bytes) {
    double available = (double)hd_available_memory();
    if (bytes <= available) return HD_OK;
    return hd_error_set(setup->error, HD_FAILED, "%s needs %s of memory, and %s is available",
                        setup->model->name, hd_format_size(bytes).text,
                        hd_format_size(available).text);
}

/* Lists an offset for each LP so far, and for those of `kind`. */
static void list_storage(hd_setup *setup, const hd_kind *kind) {
    hd_buffer *list = &setup->storage_offsets;
    size_t first = setup->world.lp_count, end = first + kind->count, listed = list->size / 8;
    if (hd_require_memory(setup, (double)end * 8) != HD_OK) return;
    if (!hd_buffer_reserve(list, (end + 1 - listed) * 8, setup->error)) return;
    uint64_t *offsets = (uint64_t *)list->data;
    for (size_t id = listed; id <= first; id++)
        offsets[id] = hd_storage_before(&setup->world, (hd_lp_id)id);
    for (size_t id = first; id < end; id++) {
        uint64_t bytes =
            kind->storage_sizes ? kind->storage_sizes[id - first] : kind->storage_bytes;
        if (check_limit(setup, "the storage of one LP", bytes, HD_MAX_STORAGE_BYTES) != HD_OK)
            return;
        if (bytes > setup->scrap_bytes) setup->scrap_bytes = bytes;
        offsets[id + 1] = offsets[id] + HD_ROUND8(bytes);
    }
    list->size = (end + 1) * 8;
    setup->storage_bytes = offsets[end];
    setup->world.storage_offsets = offsets;
}

static hd_status check_growth(hd_setup *setup, const hd_kind *kind) {
    if (!kind->max_growth && !kind->max_start_growth) return HD_OK;
    HD_TRY(check_limit(setup, "max_growth", kind->max_growth, MOST_JOURNAL));
    HD_TRY(check_limit(setup, "max_start_growth", kind->max_start_growth, MOST_JOURNAL));
    if (!(setup->model->kernels->features & HD_FEATURE_GROWTH))
        return hd_error_set(setup->error, HD_BAD_INPUT,
                            "%s: a kind declares growth, but the handlers include neither "
                            "<heddle/growth.h> nor <heddle/containers.h>",
                            setup->model->name);
    if (!kind->storage_sizes) return HD_OK;
    return hd_error_set(setup->error, HD_BAD_INPUT,
                        "%s: storage that grows starts at storage_bytes, not at storage_sizes",
                        setup->model->name);
}

static hd_status check_kind(hd_setup *setup, const hd_kind *kind) {
    const hd_world *world = &setup->world;
    HD_TRY(check_limit(setup, "the number of kinds", world->kind_count + 1, HD_MAX_KINDS));
    HD_TRY(check_limit(setup, "the number of LPs", kind->count, MOST_LPS));
    HD_TRY(check_limit(setup, "the number of LPs", world->lp_count + kind->count, MOST_LPS));
    HD_TRY(check_limit(setup, "state_bytes", kind->state_bytes, HD_MAX_STATE_BYTES));
    HD_TRY(check_limit(setup, "the storage of one LP", kind->storage_bytes, HD_MAX_STORAGE_BYTES));
    HD_TRY(check_limit(setup, "max_sends", kind->max_sends, MOST_SENDS));
    HD_TRY(check_limit(setup, "max_start_sends", kind->max_start_sends, MOST_START_SENDS));
    HD_TRY(check_limit(setup, "max_records", kind->max_records, MOST_SENDS));
    HD_TRY(check_growth(setup, kind));
    return check_limit(setup, "max_journal", kind->max_journal, MOST_JOURNAL);
}

/* Storage that grows lies in an annex, and its size takes a word after the state. Returns the kind
 * as it is laid out in a block. */
static hd_kind add_growth(hd_setup *setup, hd_kind kind) {
    enum { SCRAP_FOR_GROWN_EDITS = 1 << 16 };
    if (!kind.max_growth && !kind.max_start_growth) return kind;
    hd_kind_growth growth = {.first_bytes = (uint32_t)HD_ROUND8(kind.storage_bytes),
                             .max_growth = (uint32_t)HD_ROUND8(kind.max_growth),
                             .max_start_growth = (uint32_t)HD_ROUND8(kind.max_start_growth)};
    uint64_t extent_bytes = hd_first_extent_bytes(&growth, growth.first_bytes);
    setup->world.growth[setup->world.kind_count] = growth;
    setup->grows = true;
    setup->first_annex_bytes += kind.count * (sizeof(hd_extent) + extent_bytes);
    if (extent_bytes + SCRAP_FOR_GROWN_EDITS > setup->scrap_bytes)
        setup->scrap_bytes = extent_bytes + SCRAP_FOR_GROWN_EDITS;
    kind.state_bytes = HD_ROUND8(kind.state_bytes) + sizeof(hd_word);
    kind.storage_bytes = 0;
    return kind;
}

static void lay_out_kind(hd_setup *setup, const hd_kind *kind) {
    hd_world *world = &setup->world;
    hd_kind_layout layout = {.first = world->lp_count,
                             .cell_bytes =
                                 (uint32_t)(sizeof(hd_cell) + HD_ROUND8(kind->state_bytes)),
                             .max_sends = (uint32_t)kind->max_sends,
                             .max_start_sends = (uint32_t)kind->max_start_sends,
                             .max_records = (uint32_t)kind->max_records + setup->notes,
                             .max_journal = (uint32_t)HD_ROUND8(kind->max_journal),
                             .cell_offset = setup->cell_bytes,
                             .storage_offset = setup->storage_bytes,
                             .storage_bytes = HD_ROUND8(kind->storage_bytes)};
    if (kind->storage_sizes || world->storage_offsets) list_storage(setup, kind);
    else setup->storage_bytes += kind->count * layout.storage_bytes;
    setup->cell_bytes += kind->count * layout.cell_bytes;
    if (layout.storage_bytes > setup->scrap_bytes) setup->scrap_bytes = layout.storage_bytes;
    uint32_t entry_bytes = hd_entry_bytes(&layout, setup->model->kernels->event_bytes);
    if (entry_bytes > setup->entry_bytes) setup->entry_bytes = entry_bytes;
    world->kinds[world->kind_count++] = layout;
    world->lp_count += (uint32_t)kind->count;
}

void hd_add_kind(hd_setup *setup, const hd_kind *kind) {
    if (setup->error->status || check_kind(setup, kind) != HD_OK) return;
    setup->state_bytes[setup->world.kind_count] = (uint32_t)kind->state_bytes;
    hd_kind in_block = add_growth(setup, *kind);
    lay_out_kind(setup, &in_block);
}

static const void *keep_copy(hd_setup *setup, hd_bytes *copy, const void *data, size_t bytes) {
    free(copy->data);
    bool fits = bytes < SMALL_TABLE_BYTES || hd_require_memory(setup, (double)bytes) == HD_OK;
    *copy = (hd_bytes){fits ? calloc(bytes + 8, 1) : NULL, bytes};
    if (!copy->data) {
        (void)hd_out_of_memory(setup->error);
        return NULL;
    }
    hd_prefer_huge_pages(copy->data, bytes);
    if (bytes) memcpy(copy->data, data, bytes);
    return copy->data;
}

void hd_set_params(hd_setup *setup, const void *params, size_t bytes) {
    setup->world.params = keep_copy(setup, &setup->params, params, bytes);
}

void hd_set_table(hd_setup *setup, uint32_t index, const void *data, size_t bytes) {
    if (check_limit(setup, "a table's index", index, HD_MAX_TABLES - 1) == HD_OK)
        setup->world.tables[index] = keep_copy(setup, &setup->tables[index], data, bytes);
}

static double checked_delay(hd_setup *setup, const char *what, double delay) {
    if (!(delay >= 0 && isfinite(delay)))
        hd_error_record(setup->error, HD_BAD_INPUT, "%s: the %s %g is no delay", setup->model->name,
                        what, delay);
    return delay + 0.0; /* adding zero turns -0 into 0 */
}

void hd_set_lookahead(hd_setup *setup, double least_delay) {
    setup->world.lookahead = checked_delay(setup, "lookahead", least_delay);
}

void hd_set_lookahead_between_lps(hd_setup *setup, double least_delay) {
    setup->world.lookahead_between_lps = checked_delay(setup, "lookahead between LPs", least_delay);
}

void hd_set_record_bytes(hd_setup *setup, size_t largest) {
    size_t bytes = sizeof(hd_record_head) + HD_ROUND8(largest);
    if (check_limit(setup, "the size of a record", largest, HD_MAX_RECORD_BYTES) == HD_OK &&
        bytes > setup->world.record_bytes)
        setup->world.record_bytes = (uint32_t)bytes;
}

void hd_order_ties_by_type(hd_setup *setup) {
    setup->world.tie_order |= HD_TIES_RANKED | HD_TIES_BY_TYPE;
}

void hd_set_default_end(hd_setup *setup, double end) {
    if (!setup->end_given) setup->end = end;
}

void hd_expect_events(hd_setup *setup, double events) { setup->expected_events = events; }
void hd_expect_delay(hd_setup *setup, double delay) { setup->expected_delay = delay; }
void hd_use_square_blocks(hd_setup *setup) { setup->square_blocks = true; }

void hd_keep(hd_setup *setup, void *data, size_t bytes) {
    hd_buffer_add(&setup->kept, &(hd_bytes){data, bytes}, sizeof(hd_bytes), setup->error);
}

bool hd_given(const hd_setup *setup, const char *option) {
    return hd_options_given(setup->options, option);
}

uint64_t hd_seed(const hd_setup *setup) { return setup->world.seed; }
double hd_end(const hd_setup *setup) { return setup->end; }
hd_error *hd_setup_error(hd_setup *setup) { return setup->error; }

hd_output *hd_open_output(hd_setup *setup, const char *path) {
    return path && setup->writes ? hd_output_add(&setup->outputs, path, setup->error) : NULL;
}

/* Stops and lines are records, for which the model need declare nothing. */
static void make_room_for_notes(hd_setup *setup) {
    uint32_t features = setup->model->kernels->features;
    if (features & HD_FEATURE_STOP) setup->notes++;
    if (!(features & HD_FEATURE_SAY)) return;
    setup->notes += HD_LINES_PER_EVENT;
    hd_set_record_bytes(setup, sizeof(hd_line));
}

hd_status hd_setup_run(hd_setup *setup) {
    const hd_model *model = setup->model;
    setup->world.record_bytes = sizeof(hd_record_head) + sizeof(hd_fault);
    make_room_for_notes(setup);
    setup->expected_events = -1;
    check_limit(setup, "the size of a payload", model->kernels->event_bytes - sizeof(hd_event),
                HD_MAX_PAYLOAD_BYTES);
    hd_status status = model->setup(setup->self, setup);
    if (status != HD_OK) hd_error_record(setup->error, status, "%s: set-up failed", model->name);
    HD_TRY(setup->error->status);
    if (setup->world.lp_count == 0)
        return hd_error_set(setup->error, HD_BAD_INPUT, "%s has no LPs", model->name);
    if (!(setup->expected_events >= 0)) setup->expected_events = setup->world.lp_count;
    if (!hd_has_short_sends(&setup->world))
        setup->world.lookahead_between_lps = setup->world.lookahead;
    setup->scrap_bytes += HD_MAX_PAYLOAD_BYTES;
    return HD_OK;
}

void hd_setup_fini(hd_setup *setup) {
    free(setup->params.data);
    for (int i = 0; i < HD_MAX_TABLES; i++) free(setup->tables[i].data);
    hd_buffer_free(&setup->storage_offsets);
    hd_buffer_free(&setup->kept);
    hd_outputs_free(setup->outputs);
}
