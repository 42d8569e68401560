/* Options are declared in a table, from which parsing, help and the JSON `config` follow. */
#ifndef HEDDLE_OPTION_H
#define HEDDLE_OPTION_H

#include <heddle/status.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

HD_BEGIN_C

typedef enum {
    HD_OPTION_COUNT,  /* uint64_t; a word from `words` is stored as 0 */
    HD_OPTION_REAL,   /* double; the nth word is stored as -n, counting from 1 */
    HD_OPTION_BYTES,  /* uint64_t, written like 512M; a word is stored as 0 */
    HD_OPTION_CHOICE, /* int: the position in `words`, from 0 */
    HD_OPTION_FLAG,   /* bool; takes no value on a command line */
    HD_OPTION_TEXT    /* char *, owned by the option set; NULL when absent */
} hd_option_type;

/* A table ends with a row whose name is NULL, and has at most 64 rows. */
typedef struct {
    const char *name; /* without the dashes */
    hd_option_type type;
    size_t offset;       /* of the field that receives the value */
    const char *initial; /* the default, as a user would type it; NULL leaves the field zero */
    const char *help;
    const char *words; /* such as "auto|off" */
    double min, max;   /* max 0 allows any finite value, and INFINITY also "inf" */
    bool positive;     /* refuses zero */
} hd_option;

/* A table with the struct that it fills. */
typedef struct {
    const hd_option *table;
    void *values;
    uint64_t given; /* a bit for each row that the user set */
} hd_options;

/* `values` must be zeroed. Call hd_options_fini even after a failure. */
hd_status hd_options_init(hd_options *options, const hd_option *table, void *values,
                          hd_error *error);
void hd_options_fini(hd_options *options);
const hd_option *hd_options_find(const hd_options *options, const char *name);
bool hd_options_given(const hd_options *options, const char *name);

/* Sets `name` in the first of `sets` that has it; otherwise suggests the nearest name. */
hd_status hd_options_set(hd_options *sets, size_t count, const char *name, const char *value,
                         hd_error *error);

/* Copies word `index` of "a|b|c" to `word`; false if there is none. */
bool hd_option_word(const char *words, int index, char *word, size_t size);

/* How many single-letter edits turn one name into the other. */
size_t hd_name_distance(const char *a, const char *b);

HD_END_C
#endif
