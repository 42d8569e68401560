#include "base/json.h"
#include "host/job.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define REFUSE(job, format, ...)                                                                   \
    hd_error_set(&(job)->error, HD_BAD_INPUT, "%s: " format, (job)->settings.resume, __VA_ARGS__)
#define DAMAGED(job, what) REFUSE(job, "the checkpoint is damaged: %s", what)

static hd_status map(hd_job *job) {
    struct stat info;
    int file = open(job->settings.resume, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) return REFUSE(job, "cannot open the checkpoint: %s", strerror(errno));
    bool usable = fstat(file, &info) == 0 && S_ISREG(info.st_mode) && info.st_size > 0;
    void *data = usable ? mmap(NULL, (size_t)info.st_size, PROT_READ, MAP_PRIVATE, file, 0) : NULL;
    int cause = errno;
    close(file);
    if (!data) return REFUSE(job, "%s", "not a checkpoint: it is empty, or no regular file");
    if (data == MAP_FAILED) return REFUSE(job, "cannot read the checkpoint: %s", strerror(cause));
    job->resumed = (hd_checkpoint){.data = data, .size = (size_t)info.st_size};
    return HD_OK;
}

static hd_status check_whole(hd_job *job) {
    const char *data = job->resumed.data;
    size_t size = job->resumed.size;
    const hd_checkpoint_head *head = (const hd_checkpoint_head *)data;
    if (memcmp(data, HD_CHECKPOINT_MAGIC, size < 8 ? size : 8) != 0)
        return REFUSE(job, "%s", "not a Heddle checkpoint");
    if (size >= 16 && head->version != HD_CHECKPOINT_VERSION)
        return REFUSE(job, "checkpoint version %llu is unknown; this Heddle reads version %d",
                      (unsigned long long)head->version, HD_CHECKPOINT_VERSION);
    uint64_t front = sizeof *head + sizeof(hd_checkpoint_tail);
    if (size < front || size % 8)
        return REFUSE(job, "the checkpoint is cut short, at %zu bytes", size);
    const uint64_t sections[] = {head->settings_bytes, head->kept_bytes, head->output_bytes,
                                 head->owner_bytes,    head->past_bytes, head->lp_bytes};
    for (size_t i = 0; i < sizeof sections / sizeof *sections; i++)
        front += sections[i] > size ? size : HD_ROUND8(sections[i]);
    const hd_checkpoint_tail *tail = (const hd_checkpoint_tail *)(data + size) - 1;
    if (front > size || tail->event_bytes != size - front)
        return REFUSE(
            job, "the checkpoint is cut short or damaged: its parts do not make %zu bytes", size);
    if (hd_hash_words(0, data, size - 8) != tail->checksum)
        return DAMAGED(job, "its checksum does not match");
    return HD_OK;
}

static hd_status name_difference(hd_job *job, json_t *saved) {
    json_t *options = json_object(), *value;
    const char *key;
    if (!hd_json_add_options(options, job->setup.options)) (void)hd_out_of_memory(&job->error);
    json_object_foreach(saved, key, value) {
        const hd_option *option = hd_options_find(job->setup.options, key);
        if (!option || json_equal(value, json_object_get(options, key))) continue;
        char text[256] = "";
        json_dumpb(value, text, sizeof text - 1, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        (void)REFUSE(job,
                     "the checkpoint was written with --%s %s; resume with the same model options",
                     key, text);
    }
    json_decref(options);
    return REFUSE(
        job, "%s",
        "the checkpoint was written from other input files, or by another version of the model");
}

/* Options that leave the handlers' world as it was, such as where the input lies, may change. */
static hd_status check_origin(hd_job *job, const hd_checkpoint_head *head) {
    json_t *settings = json_loadb((const char *)(head + 1), head->settings_bytes, 0, NULL);
    const char *model = json_string_value(json_object_get(settings, "model"));
    if (!model) (void)DAMAGED(job, "it names no model");
    else if (strcmp(model, job->setup.model->name) != 0)
        (void)REFUSE(job, "the checkpoint is of the model %s, not %s", model,
                     job->setup.model->name);
    else if (head->seed != job->settings.seed)
        (void)REFUSE(job, "the checkpoint was written with --seed %llu, which cannot change",
                     (unsigned long long)head->seed);
    else if (head->fingerprint != hd_setup_fingerprint(&job->setup))
        name_difference(job, json_object_get(settings, "options"));
    else if (!(head->reached >= 0)) (void)DAMAGED(job, "its time is no time");
    else if (head->reached > job->setup.end)
        (void)REFUSE(job, "the checkpoint is at time %.15g, after --end %.15g", head->reached,
                     job->setup.end);
    json_decref(settings);
    return job->error.status;
}

static hd_status restore_model(hd_job *job, const hd_checkpoint_head *head, const char *at) {
    const hd_setup *setup = &job->setup;
    const hd_bytes *kept = (const hd_bytes *)setup->kept.data;
    uint64_t kept_bytes = 0, output_bytes = 0;
    for (size_t i = 0; i < setup->kept.size / sizeof *kept; i++)
        kept_bytes += HD_ROUND8(kept[i].bytes);
    for (const hd_output *output = setup->outputs; output; output = output->next) output_bytes += 8;
    if (job->rank.rank != 0) return HD_OK;
    if (kept_bytes != head->kept_bytes || (setup->writes && output_bytes != head->output_bytes))
        return REFUSE(
            job, "%s",
            "the checkpoint was written with other output options; resume with the same ones");
    for (size_t i = 0; i < setup->kept.size / sizeof *kept; at += HD_ROUND8(kept[i].bytes), i++)
        if (kept[i].bytes) memcpy(kept[i].data, at, kept[i].bytes);
    for (hd_output *output = setup->outputs; output; output = output->next, at += 8)
        memcpy(&output->bytes, at, 8);
    return HD_OK;
}

/* What the balancer had learnt still holds if the blocks are the same. */
static hd_status restore_balancer(hd_job *job, const hd_checkpoint_head *head, const char *at) {
    size_t blocks = job->block_count;
    job->balancer.phase = head->phase;
    if (head->block_lps != job->block_lps) return HD_OK;
    const uint16_t *owners = (const uint16_t *)at;
    for (size_t i = 0; head->devices == job->devices &&
                       head->owner_bytes == blocks * sizeof *owners && i < blocks;
         i++) {
        if (owners[i] >= job->devices) return DAMAGED(job, "a block is on no device");
        job->owners[i] = owners[i];
    }
    if (head->past_bytes != blocks * sizeof(hd_block_past) || job->rank.rank != 0) return HD_OK;
    job->balancer.past = malloc(head->past_bytes);
    if (!job->balancer.past) return hd_out_of_memory(&job->error);
    memcpy(job->balancer.past, at + HD_ROUND8(head->owner_bytes), head->past_bytes);
    return HD_OK;
}

static const hd_cell *saved_cell(const hd_job *job, hd_lp_id id) {
    const hd_world *world = &job->setup.world;
    return (const hd_cell *)(job->resumed.lps + hd_cells_before(world, id) +
                             hd_storage_before(world, id));
}

static hd_status check_contents(hd_job *job, const hd_checkpoint_head *head) {
    hd_checkpoint *checkpoint = &job->resumed;
    const hd_setup *setup = &job->setup;
    size_t size = setup->model->kernels->event_bytes;
    uint64_t bytes =
        ((const hd_checkpoint_tail *)(checkpoint->data + checkpoint->size) - 1)->event_bytes;
    if (head->lp_bytes != setup->cell_bytes + setup->storage_bytes || bytes % size)
        return DAMAGED(job, "its LPs or events have the wrong size");
    checkpoint->events = checkpoint->lps + head->lp_bytes;
    checkpoint->event_count = bytes / size;
    for (hd_lp_id id = 0; id < setup->world.lp_count; id++) {
        const hd_cell *cell = saved_cell(job, id);
        if (cell->history || cell->sent > HD_MAX_SEQUENCE || !(cell->now <= head->reached))
            return DAMAGED(job, "an LP is in an impossible state");
    }
    for (uint64_t i = 0; i < checkpoint->event_count; i++) {
        const hd_event *event = (const hd_event *)(checkpoint->events + i * size);
        if (!(event->time >= head->reached) || signbit(event->time) || !isfinite(event->time) ||
            event->to >= setup->world.lp_count || event->from >= setup->world.lp_count ||
            event->tag & (HD_TAG_ANTI | HD_TAG_PARKED))
            return DAMAGED(job, "it holds an impossible event");
    }
    return HD_OK;
}

hd_status hd_checkpoint_open(hd_job *job) {
    HD_TRY(map(job));
    HD_TRY(check_whole(job));
    const hd_checkpoint_head *head = (const hd_checkpoint_head *)job->resumed.data;
    HD_TRY(check_origin(job, head));
    const char *kept = (const char *)(head + 1) + HD_ROUND8(head->settings_bytes);
    const char *owners = kept + HD_ROUND8(head->kept_bytes) + HD_ROUND8(head->output_bytes);
    job->resumed.lps = owners + HD_ROUND8(head->owner_bytes) + HD_ROUND8(head->past_bytes);
    HD_TRY(check_contents(job, head));
    HD_TRY(restore_model(job, head, kept));
    hd_outcome *outcome = &job->outcome;
    outcome->reached = head->reached;
    outcome->committed = outcome->committed_before = head->committed;
    outcome->executed = outcome->executed_before = head->executed;
    return restore_balancer(job, head, owners);
}

void hd_checkpoint_close(hd_checkpoint *checkpoint) {
    if (checkpoint->data) munmap((void *)checkpoint->data, checkpoint->size);
    *checkpoint = (hd_checkpoint){0};
}

void hd_checkpoint_read_lp(const hd_job *job, hd_lp_id id, hd_site site) {
    const char *saved = (const char *)saved_cell(job, id);
    size_t cell_bytes = job->setup.world.kinds[site.kind].cell_bytes;
    memcpy(site.cell, saved, cell_bytes);
    memcpy(site.storage, saved + cell_bytes, site.storage_bytes);
}
