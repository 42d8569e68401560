#include <heddle/option.h>
#include <heddle/text.h>

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NAME = 63 };

bool hd_option_word(const char *words, int index, char *word, size_t size) {
    for (; words && index > 0; index--) {
        words = strchr(words, '|');
        if (words) words++;
    }
    if (!words || index < 0) return false;
    snprintf(word, size, "%.*s", (int)strcspn(words, "|"), words);
    return true;
}

static int find_word(const char *words, const char *value) {
    char word[LONGEST_NAME + 1];
    for (int i = 0; hd_option_word(words, i, word, sizeof word); i++)
        if (strcasecmp(word, value) == 0) return i;
    return -1;
}

size_t hd_name_distance(const char *a, const char *b) {
    size_t row[LONGEST_NAME + 1], length = strnlen(b, LONGEST_NAME);
    for (size_t j = 0; j <= length; j++) row[j] = j;
    for (size_t i = 0; a[i]; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t changed = diagonal + (tolower((unsigned char)a[i]) != b[j - 1]);
            size_t moved = (row[j] < row[j - 1] ? row[j] : row[j - 1]) + 1;
            diagonal = row[j];
            row[j] = changed < moved ? changed : moved;
        }
    }
    return row[length];
}

static bool parse_bytes(const char *value, double *bytes) {
    static const char units[] = "KMGT";
    char *end;
    *bytes = strtod(value, &end);
    if (end == value || isnan(*bytes)) return false;
    while (*end == ' ') end++;
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        *bytes = ldexp(*bytes, 10 * (int)(unit - units + 1));
        end += end[1] == 'i' ? 2 : 1;
    }
    return !*end || strcasecmp(end, "b") == 0;
}

static hd_status check_range(const hd_option *option, const char *value, double number,
                             hd_error *error) {
    double max = option->type == HD_OPTION_REAL ? DBL_MAX : 0x1p64;
    if (option->max != 0) max = option->max;
    if (option->positive && number <= 0)
        return hd_error_set(error, HD_BAD_INPUT, "--%s must be above 0, not %s", option->name,
                            value);
    if (number < option->min)
        return hd_error_set(error, HD_BAD_INPUT, "--%s must be at least %.15g, not %s",
                            option->name, option->min, value);
    if (number > max)
        return hd_error_set(error, HD_BAD_INPUT, "--%s %s is too large; the most is %.15g",
                            option->name, value, max);
    return HD_OK;
}

static hd_status parse_number(const hd_option *option, const char *value, void *field,
                              hd_error *error) {
    bool real = option->type == HD_OPTION_REAL, bytes = option->type == HD_OPTION_BYTES;
    int word = find_word(option->words, value);
    double number = -1 - word;
    uint64_t count = 0;
    if (word < 0) {
        if (!(bytes ? parse_bytes(value, &number) : hd_parse_real(value, &number)))
            return hd_error_set(error, HD_BAD_INPUT, "--%s takes %s%s%s, not '%s'", option->name,
                                bytes ? "a size such as 512M" : "a number",
                                option->words ? " or " : "", option->words ? option->words : "",
                                value);
        HD_TRY(check_range(option, value, number, error));
        if (bytes) count = (uint64_t)fmin(ceil(number), 0x1p62);
        else if (!real && !hd_parse_count(value, &count))
            return hd_error_set(error, HD_BAD_INPUT, "--%s takes a whole number below 2^64, not %s",
                                option->name, value);
    }
    if (real) *(double *)field = number + 0.0;
    else *(uint64_t *)field = count;
    return HD_OK;
}

static hd_status parse(const hd_option *option, const char *value, void *values, hd_error *error) {
    void *field = (char *)values + option->offset;
    if (option->type == HD_OPTION_FLAG) {
        int word = value ? find_word("false|true|no|yes|off|on|0|1", value) : 1;
        if (word < 0)
            return hd_error_set(error, HD_BAD_INPUT, "--%s takes no value, or true or false",
                                option->name);
        *(bool *)field = word % 2;
        return HD_OK;
    }
    if (!value || !*value)
        return hd_error_set(error, HD_BAD_INPUT, "--%s needs a value", option->name);
    if (option->type == HD_OPTION_CHOICE) {
        int word = find_word(option->words, value);
        if (word < 0)
            return hd_error_set(error, HD_BAD_INPUT, "--%s takes %s, not '%s'", option->name,
                                option->words, value);
        *(int *)field = word;
        return HD_OK;
    }
    if (option->type != HD_OPTION_TEXT) return parse_number(option, value, field, error);
    char *copy = strdup(value);
    if (!copy) return hd_out_of_memory(error);
    free(*(char **)field);
    *(char **)field = copy;
    return HD_OK;
}

hd_status hd_options_init(hd_options *options, const hd_option *table, void *values,
                          hd_error *error) {
    static const hd_option none[] = {{0}};
    *options = (hd_options){.table = table ? table : none, .values = values};
    for (const hd_option *option = options->table; option->name; option++) {
        if (option - options->table == 64)
            return hd_error_set(error, HD_FAILED, "an option table has more than 64 rows");
        if (option->initial) HD_TRY(parse(option, option->initial, values, error));
    }
    return HD_OK;
}

void hd_options_fini(hd_options *options) {
    for (const hd_option *option = options->table; option && option->name; option++)
        if (option->type == HD_OPTION_TEXT)
            free(*(char **)((char *)options->values + option->offset));
    *options = (hd_options){0};
}

const hd_option *hd_options_find(const hd_options *options, const char *name) {
    for (const hd_option *option = options->table; option->name; option++)
        if (strcmp(option->name, name) == 0) return option;
    return NULL;
}

bool hd_options_given(const hd_options *options, const char *name) {
    const hd_option *option = hd_options_find(options, name);
    return option && options->given >> (option - options->table) & 1;
}

hd_status hd_options_set(hd_options *sets, size_t count, const char *name, const char *value,
                         hd_error *error) {
    const char *nearest = "help";
    size_t best = hd_name_distance(name, nearest) + 1;
    for (hd_options *set = sets; set < sets + count; set++) {
        for (const hd_option *option = set->table; option->name; option++) {
            if (strcmp(option->name, name) == 0) {
                HD_TRY(parse(option, value, set->values, error));
                set->given |= 1ull << (option - set->table);
                return HD_OK;
            }
            size_t distance = hd_name_distance(name, option->name);
            if (distance > 1 && strlen(name) > 2 && strstr(option->name, name)) distance = 1;
            if (distance < best) {
                best = distance;
                nearest = option->name;
            }
        }
    }
    return hd_error_set(error, HD_BAD_INPUT, "unknown option --%s; did you mean --%s?", name,
                        nearest);
}
