#include "base/json.h"
#include "host/job.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static char *temporary_name(const char *path) {
    char *name;
    return asprintf(&name, "%s.partial", path) < 0 ? NULL : name;
}

static hd_status cannot_write(const char *path, hd_status status, int cause, hd_error *error) {
    return hd_error_set(error, status, "%s: cannot write a checkpoint: %s", path, strerror(cause));
}

hd_status hd_checkpoint_check_path(const char *path, hd_error *error) {
    char magic[8];
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t length = file < 0 ? 0 : read(file, magic, sizeof magic);
    int cause = errno;
    struct stat info;
    bool regular = file < 0 || (fstat(file, &info) == 0 && S_ISREG(info.st_mode));
    if (file >= 0) close(file);
    if (length < 0) return cannot_write(path, HD_BAD_INPUT, cause, error);
    if (!regular || memcmp(magic, HD_CHECKPOINT_MAGIC, (size_t)length) != 0)
        return hd_error_set(error, HD_BAD_INPUT,
                            "%s exists and is not a checkpoint; name another path for --checkpoint",
                            path);
    char *temporary = temporary_name(path);
    if (!temporary) return hd_out_of_memory(error);
    file = open(temporary, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) cannot_write(path, HD_BAD_INPUT, errno, error);
    else if (close(file) == 0) unlink(temporary);
    free(temporary);
    return error->status;
}

static void note_failure(hd_checkpoint_writer *writer) {
    if (!writer->failure) writer->failure = errno ? errno : EIO;
}

static void put(hd_checkpoint_writer *writer, const void *data, size_t bytes) {
    static const char zeros[8];
    if (writer->failure || !bytes) return;
    writer->tail.checksum = hd_hash_words(writer->tail.checksum, data, bytes);
    size_t padding = HD_ROUND8(bytes) - bytes;
    if (fwrite(data, 1, bytes, writer->file) != bytes ||
        (padding && fwrite(zeros, 1, padding, writer->file) != padding))
        note_failure(writer);
}

static char *settings_text(const hd_job *job) {
    json_t *options = json_object();
    bool whole = hd_json_add_options(options, job->setup.options);
    json_t *settings =
        json_pack("{soso}", "model", hd_json_text(job->setup.model->name), "options", options);
    char *text = whole ? hd_json_dump(settings) : NULL;
    json_decref(settings);
    return text;
}

static void put_front(hd_checkpoint_writer *writer, const char *settings, const uint16_t *owners) {
    const hd_job *job = writer->job;
    const hd_setup *setup = &job->setup;
    const hd_bytes *kept = (const hd_bytes *)setup->kept.data;
    size_t kept_count = setup->kept.size / sizeof *kept;
    hd_checkpoint_head head = {
        .version = HD_CHECKPOINT_VERSION,
        .fingerprint = hd_setup_fingerprint(setup),
        .seed = job->settings.seed,
        .reached = job->outcome.reached,
        .committed = job->outcome.committed,
        .executed = job->outcome.executed,
        .phase = job->balancer.phase,
        .devices = job->devices,
        .block_lps = job->block_lps,
        .settings_bytes = strlen(settings),
        .owner_bytes = owners ? job->block_count * sizeof *owners : 0,
        .past_bytes = job->balancer.past ? job->block_count * sizeof(hd_block_past) : 0,
        .lp_bytes = setup->cell_bytes + setup->storage_bytes};
    memcpy(head.magic, HD_CHECKPOINT_MAGIC, sizeof head.magic);
    for (size_t i = 0; i < kept_count; i++) head.kept_bytes += HD_ROUND8(kept[i].bytes);
    for (const hd_output *output = setup->outputs; output; output = output->next)
        head.output_bytes += 8;
    put(writer, &head, sizeof head);
    put(writer, settings, head.settings_bytes);
    for (size_t i = 0; i < kept_count; i++) put(writer, kept[i].data, kept[i].bytes);
    for (const hd_output *output = setup->outputs; output; output = output->next)
        put(writer, &output->bytes, 8);
    put(writer, owners, head.owner_bytes);
    put(writer, job->balancer.past, head.past_bytes);
}

/* The model's files reach the disk first, since the checkpoint vouches for their lengths. */
void hd_checkpoint_begin(hd_checkpoint_writer *writer, hd_job *job, const uint16_t *owners) {
    *writer =
        (hd_checkpoint_writer){.job = job, .temporary = temporary_name(job->settings.checkpoint)};
    hd_outputs_check(job->setup.outputs, true, &job->error);
    char *settings = settings_text(job);
    errno = ENOMEM;
    if (settings && writer->temporary) writer->file = fopen(writer->temporary, "wbe");
    if (!writer->file || !settings) note_failure(writer);
    else put_front(writer, settings, owners);
    free(settings);
}

void hd_checkpoint_add_lp(void *user, hd_lp_id id, hd_site site) {
    hd_checkpoint_writer *writer = user;
    (void)id;
    hd_cell cell = *site.cell;
    cell.history = NULL;
    put(writer, &cell, sizeof cell);
    put(writer, site.cell + 1, writer->job->setup.world.kinds[site.kind].cell_bytes - sizeof cell);
    put(writer, site.storage, site.storage_bytes);
}

void hd_checkpoint_add_events(void *user, const void *events, size_t bytes) {
    hd_checkpoint_writer *writer = user;
    writer->tail.event_bytes += bytes;
    put(writer, events, bytes);
}

/* Some file systems cannot sync a folder, and the file itself is safe by now. */
static void sync_folder(char *path) {
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) return;
    fsync(folder);
    close(folder);
}

hd_status hd_checkpoint_end(hd_checkpoint_writer *writer) {
    hd_job *job = writer->job;
    const char *path = job->settings.checkpoint;
    put(writer, &writer->tail.event_bytes, 8);
    put(writer, &(uint64_t){writer->tail.checksum}, 8);
    if (writer->file) {
        if (fflush(writer->file) != 0 || fsync(fileno(writer->file)) != 0) note_failure(writer);
        if (fclose(writer->file) != 0) note_failure(writer);
        if (!writer->failure && !job->error.status && rename(writer->temporary, path) != 0)
            note_failure(writer);
        if (writer->failure || job->error.status) unlink(writer->temporary);
        else sync_folder(writer->temporary);
    }
    free(writer->temporary);
    return writer->failure ? cannot_write(path, HD_FAILED, writer->failure, &job->error)
                           : job->error.status;
}

double hd_checkpoint_next_stop(const hd_job *job, double time) {
    double every = job->settings.checkpoint_every;
    return every > 0 ? fmin(hd_next_multiple(time, every), job->setup.end) : job->setup.end;
}
