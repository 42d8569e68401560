/* Help text, made from the option tables. */
#include "cli/arguments.h"
#include "host/api/settings.h"

enum { INDENT = 26, WIDTH = 96 };

void hd_print_models(const hd_cli *cli, FILE *stream) {
    fprintf(stream, "\nModels:\n");
    for (const hd_model *const *model = cli->models; *model; model++)
        fprintf(stream, "  %-11s %s\n", (*model)->name, (*model)->summary ? (*model)->summary : "");
}

static int new_line(void) {
    putchar('\n');
    return 0;
}

static void print_wrapped(const char *text, int column) {
    if (column >= INDENT) column = new_line();
    while (*text) {
        int length = (int)strcspn(text, " ");
        if (column > INDENT && column + length >= WIDTH) column = new_line();
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static bool is_among(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0) names++;
    return *names != NULL;
}

void hd_print_options_except(const char *title, const hd_option *table, const char *const *names) {
    static const char *const shapes[] = {" N", " X", " SIZE", " NAME", "", " TEXT"};
    if (table && table->name) printf("\n%s:\n", title);
    for (const hd_option *option = table; option && option->name; option++) {
        if (is_among(option->name, names)) continue;
        char text[1024];
        bool lists = option->words && strchr(option->words, '|');
        snprintf(text, sizeof text, "%s%s%s%s%s%s%s", option->help ? option->help : "",
                 lists ? " [" : "", lists ? option->words : "", lists ? "]" : "",
                 option->initial ? " (default " : "", option->initial ? option->initial : "",
                 option->initial ? ")" : "");
        print_wrapped(text, printf("  --%s%s", option->name, shapes[option->type]));
    }
}

void hd_print_options(const char *title, const hd_option *table) {
    hd_print_options_except(title, table, (const char *const[]){NULL});
}

void hd_print_usage(const hd_cli *cli, const hd_command *command) {
    printf("Usage: %s %s %s\n  %s\n", cli->program, command->name, command->usage,
           command->summary);
}

void hd_print_sim_help(const hd_cli *cli, const hd_command *command, const hd_option *own) {
    if (cli->rank.rank != 0) return;
    const hd_model *model = hd_find_model(cli->models, cli->arguments[0]);
    hd_print_usage(cli, command);
    if (model) {
        char title[256];
        snprintf(title, sizeof title, "%s, %s", model->name, model->summary ? model->summary : "");
        hd_print_options(title, model->options);
    } else {
        hd_print_models(cli, stdout);
        printf("\nFor a model's own options: %s %s MODEL --help\n", cli->program, command->name);
    }
    hd_print_options("Engine", hd_engine_options);
    hd_print_options("This command", own);
}
