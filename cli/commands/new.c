/* Writes a project for a model of the user's own, from the files in cli/template. */
#include "cli/arguments.h"
#include <heddle/save.h>

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

extern const char hd_template_cmake[], hd_template_model[];

typedef struct {
    hd_error *error;
    const char *folder;
    char name[64];       /* the folder's last part, as a C name */
    char home[PATH_MAX]; /* where CMake finds the Heddle that is running */
} project;

static hd_status take_folder(void *user, const char *operand) {
    project *made = user;
    if (made->folder)
        return hd_error_set(made->error, HD_BAD_INPUT, "unexpected argument '%s'; give one name",
                            operand);
    made->folder = operand;
    return HD_OK;
}

/* Names that CMake's generators or Heddle's own targets and symbols have taken. */
static bool is_reserved(const char *name) {
    static const char *const taken[] = {"all",    "clean",    "help",       "install",
                                        "test",   "package",  "preinstall", "edit_cache",
                                        "depend", "Makefile", "CMakeFiles", "rebuild_cache",
                                        "m",      "hd",       "heddle"};
    for (size_t i = 0; i < sizeof taken / sizeof *taken; i++)
        if (strcmp(name, taken[i]) == 0) return true;
    return strncmp(name, "hd_", 3) == 0 || strncmp(name, "heddle_", 7) == 0;
}

static hd_status choose_name(project *made) {
    const char *end = made->folder + strlen(made->folder);
    while (end > made->folder && end[-1] == '/') end--;
    const char *start = end;
    while (start > made->folder && start[-1] != '/') start--;
    size_t length = (size_t)(end - start);
    bool valid = length < sizeof made->name && isalpha((unsigned char)*start);
    for (size_t i = 0; valid && i < length; i++) {
        made->name[i] = (char)(start[i] == '-' ? '_' : start[i]);
        valid = isalnum((unsigned char)start[i]) || made->name[i] == '_';
    }
    if (!valid)
        return hd_error_set(made->error, HD_BAD_INPUT,
                            "'%s' cannot name a model; start with a letter, and use at most 63 "
                            "letters, digits, - and _",
                            made->folder);
    if (is_reserved(made->name))
        return hd_error_set(made->error, HD_BAD_INPUT,
                            "CMake or Heddle has taken the name '%s'; try 'my_%s'", made->name,
                            made->name);
    return HD_OK;
}

/* The install prefix, or the build folder, which is a CMake package too. */
static void find_home(project *made) {
    ssize_t length = readlink("/proc/self/exe", made->home, sizeof made->home - 1);
    made->home[length > 0 ? length : 0] = '\0';
    char *slash = strrchr(made->home, '/');
    if (slash) *slash = '\0';
    slash = strrchr(made->home, '/');
    if (slash && strcmp(slash, "/bin") == 0) *slash = '\0';
}

static hd_status make_folder(const project *made) {
    if (mkdir(made->folder, 0777) == 0) return HD_OK;
    DIR *folder = errno == EEXIST ? opendir(made->folder) : NULL;
    if (!folder)
        return hd_error_set(made->error, HD_BAD_INPUT, "cannot make the folder %s: %s",
                            made->folder, strerror(errno));
    int entries = 0;
    while (entries <= 2 && readdir(folder)) entries++;
    closedir(folder);
    if (entries <= 2) return HD_OK; /* only . and .. */
    return hd_error_set(made->error, HD_BAD_INPUT,
                        "%s exists and is not empty; choose another name", made->folder);
}

static void expand(const project *made, const char *text, FILE *file) {
    while (*text) {
        const char *value = strncmp(text, "@NAME@", 6) == 0   ? made->name
                            : strncmp(text, "@HOME@", 6) == 0 ? made->home
                                                              : NULL;
        if (value) fputs(value, file);
        else fputc(*text, file);
        text += value ? 6 : 1;
    }
}

/* After a failure the folder is empty again, so that the command can be repeated. */
static hd_status write_files(const project *made) {
    const char *const texts[] = {hd_template_cmake, hd_template_model};
    char paths[2][PATH_MAX + 128];
    snprintf(paths[0], sizeof paths[0], "%s/CMakeLists.txt", made->folder);
    snprintf(paths[1], sizeof paths[1], "%s/%s.c", made->folder, made->name);
    for (int i = 0; i < 2; i++) {
        hd_save save;
        if (hd_save_begin(&save, paths[i], made->error) == HD_OK) {
            expand(made, texts[i], save.file);
            if (hd_save_end(&save, HD_OK, made->error) == HD_OK) continue;
        }
        if (i) remove(paths[0]);
        break;
    }
    return made->error->status;
}

extern const hd_command hd_command_new;

static hd_status new_project(hd_cli *cli) {
    if (hd_wants_help(cli)) {
        hd_print_usage(cli, &hd_command_new);
        return HD_OK;
    }
    static const hd_option none[] = {{0}};
    project made = {.error = &cli->error};
    HD_TRY(hd_parse_arguments(cli, 0, &(hd_options){none, NULL, 0}, 1, take_folder, &made));
    if (!made.folder)
        return hd_error_set(&cli->error, HD_BAD_INPUT, "name the model, as in: %s new my_model",
                            cli->program);
    HD_TRY(choose_name(&made));
    find_home(&made);
    HD_TRY(make_folder(&made));
    HD_TRY(write_files(&made));
    const char *name = made.name;
    printf("Wrote CMakeLists.txt and %s.c in %s. From that folder:\n\n"
           "  cmake -B build && cmake --build build\n  build/%s run %s\n  build/%s check %s\n\n"
           "`check` is far slower than `run`, so give it a short --end once the model is large.\n"
           "To rebuild in seconds while you edit, leave nvcc out: cmake -B build -DCPU_ONLY=ON\n",
           name, made.folder, name, name, name, name);
    return HD_OK;
}

const hd_command hd_command_new = {
    "new", "NAME", "start a model of your own, in the folder NAME", 60, new_project, false};
