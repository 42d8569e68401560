#include <heddle/save.h>

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_TRIES = 100 };

static hd_status cannot_write(const hd_save *save, hd_status status, hd_error *error) {
    return hd_error_set(error, status, "%s: cannot write: %s", save->path, strerror(errno));
}

/* A name such as /dev/stdout may lead to a plain file, but stands for an open descriptor. */
static bool is_replaceable(const char *path, const struct stat *info) {
    return S_ISREG(info->st_mode) && access(path, W_OK) == 0 && strncmp(path, "/dev/std", 8) != 0 &&
           strncmp(path, "/dev/fd/", 8) != 0 && strncmp(path, "/proc/", 6) != 0;
}

/* Leaves `file` NULL if the path can only be written in place. Returns false if that would be no
 * better, as on a full disk. */
static bool open_temporary(hd_save *save) {
    struct stat info;
    bool exists = lstat(save->path, &info) == 0;
    if (exists && (stat(save->path, &info) != 0 || !is_replaceable(save->path, &info))) return true;
    if (!exists) snprintf(save->target, PATH_MAX, "%s", save->path);
    else if (!realpath(save->path, save->target)) return true;
    errno = EEXIST;
    for (int i = 0; !save->file && errno == EEXIST && i < NAME_TRIES; i++) {
        if (snprintf(save->temporary, PATH_MAX, "%s.%d.part", save->target, i) >= PATH_MAX)
            return true;
        save->file = fopen(save->temporary, "wxe");
    }
    if (save->file && exists) fchmod(fileno(save->file), info.st_mode);
    return save->file || (errno != ENOSPC && errno != EDQUOT);
}

hd_status hd_save_begin(hd_save *save, const char *path, hd_error *error) {
    *save = (hd_save){.path = path, .target = malloc(2 * (size_t)PATH_MAX)};
    if (!save->target) return hd_out_of_memory(error);
    save->temporary = save->target + PATH_MAX;
    bool has_room = open_temporary(save);
    if (has_room && !save->file) {
        save->temporary = NULL;
        save->file = fopen(path, "we");
    }
    if (save->file) return HD_OK;
    hd_status status = cannot_write(save, has_room ? HD_BAD_INPUT : HD_FAILED, error);
    free(save->target);
    return status;
}

hd_status hd_save_end(hd_save *save, hd_status status, hd_error *error) {
    bool written = !ferror(save->file);
    written &= fclose(save->file) == 0;
    if (status == HD_OK &&
        (!written || (save->temporary && rename(save->temporary, save->target) != 0)))
        status = cannot_write(save, HD_FAILED, error);
    if (status != HD_OK && save->temporary) remove(save->temporary);
    free(save->target);
    return status;
}

hd_status hd_save_bytes(const char *path, const void *data, size_t bytes, hd_error *error) {
    hd_save save;
    HD_TRY(hd_save_begin(&save, path, error));
    fwrite(data, 1, bytes, save.file);
    return hd_save_end(&save, HD_OK, error);
}
