#include "emulated.h"

typedef struct {
    double clock;
    char *loads;
    bool json, help;
} shared_options;

static const hd_option shared_table[] = {
    {"clock", HD_OPTION_REAL, offsetof(shared_options, clock), NULL,
     "time the handlers here and multiply by this, in place of their stated costs",
     .positive = true},
    {"loads", HD_OPTION_TEXT, offsetof(shared_options, loads), NULL,
     "write the objects' loads to this folder, for heddle balance"},
    {"json", HD_OPTION_FLAG, offsetof(shared_options, json), NULL, "print the replay's JSON"},
    {"help", HD_OPTION_FLAG, offsetof(shared_options, help), NULL, "print this"},
    {0}};

/* The program's options, the shared ones, and then the replay's. */
enum { OWN_SETS = 2, ALL_SETS = OWN_SETS + HD_SIM_OPTION_SETS };

typedef struct {
    const emulated_program *program;
    shared_options shared;
    hd_options sets[ALL_SETS];
    hd_emulator *emulator;
    hd_sim *sim;
    hd_error error;
} session;

static bool is_flag(const hd_options *sets, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++) {
        const hd_option *option = hd_options_find(&sets[i], name);
        if (option) return option->type == HD_OPTION_FLAG;
    }
    return false;
}

/* Without a replay yet, its options are passed over; the emulator needs the others first. */
static hd_status parse(session *s, char **word) {
    size_t count = s->sim ? ALL_SETS : OWN_SETS;
    for (; *word; word++) {
        bool is_option = strncmp(*word, "--", 2) == 0;
        if (!is_option && s->sim)
            return hd_error_set(&s->error, HD_BAD_INPUT, "%s is no option; see --help", *word);
        if (!is_option) continue;
        char name[64];
        const char *equals = strchr(*word, '=');
        snprintf(name, sizeof name, "%.*s", (int)strcspn(*word + 2, "="), *word + 2);
        bool own = hd_options_find(&s->sets[0], name) || hd_options_find(&s->sets[1], name);
        if (!own && !s->sim) continue;
        const char *value = equals ? equals + 1 : is_flag(s->sets, count, name) ? "true" : *++word;
        if (!value) return hd_error_set(&s->error, HD_BAD_INPUT, "--%s needs a value", name);
        HD_TRY(hd_options_set(s->sets, count, name, value, &s->error));
    }
    return HD_OK;
}

static void print_help(const session *s) {
    printf("usage: %s [options] [options of heddle run replay, such as --save-trace FILE]\n",
           s->program->name);
    for (int i = 0; i < OWN_SETS; i++)
        for (const hd_option *option = s->sets[i].table; option->name; option++)
            printf("  --%-12s %-5s %s\n", option->name, option->initial ? option->initial : "",
                   option->help);
}

static hd_status emulate(session *s) {
    for (hd_node_handler *const *handler = s->program->handlers; *handler; handler++)
        hd_emulator_register(s->emulator, *handler);
    if (s->shared.clock > 0) hd_emulator_use_clock(s->emulator, s->shared.clock);
    hd_status status = hd_emulator_run(s->emulator, s->program->start);
    if (status == HD_OK && s->shared.loads)
        status = hd_emulator_save_loads(s->emulator, s->shared.loads);
    if (status != HD_OK) hd_error_record(&s->error, status, "%s", hd_emulator_error(s->emulator));
    return status;
}

static hd_status predict(session *s) {
    static const char *const keys[] = {"results.ranks",     "results.messages",
                                       "results.finish_ns", "results.utilisation",
                                       "results.speedup",   "results.imbalance_speedup"};
    hd_status status = hd_sim_run(s->sim);
    if (status != HD_OK) return hd_error_set(&s->error, status, "%s", hd_sim_error(s->sim));
    const char *json = hd_sim_json(s->sim);
    if (!json) return hd_out_of_memory(&s->error);
    if (s->shared.json) puts(json);
    else puts("predicted:");
    for (size_t i = 0; !s->shared.json && i < sizeof keys / sizeof *keys; i++)
        printf("  %-18s %.10g\n", strchr(keys[i], '.') + 1, hd_sim_number(s->sim, keys[i]));
    if (fflush(stdout) == 0) return HD_OK;
    return hd_error_set(&s->error, HD_FAILED, "cannot write to standard output");
}

static hd_status run(session *s, char **words) {
    const emulated_program *program = s->program;
    HD_TRY(hd_options_init(&s->sets[0], program->options, program->self, &s->error));
    HD_TRY(hd_options_init(&s->sets[1], shared_table, &s->shared, &s->error));
    HD_TRY(parse(s, words));
    if (s->shared.help) {
        print_help(s);
        return HD_OK;
    }
    uint32_t nodes = 0;
    HD_TRY(program->prepare(program->self, &nodes, &s->error));
    s->emulator = hd_emulator_new(nodes, program->self);
    s->sim = s->emulator ? hd_emulator_replay(s->emulator) : NULL;
    if (!s->sim) return hd_out_of_memory(&s->error);
    hd_sim_keep_local(s->sim);
    memcpy(s->sets + OWN_SETS, hd_sim_options(s->sim), HD_SIM_OPTION_SETS * sizeof *s->sets);
    HD_TRY(parse(s, words));
    memcpy(hd_sim_options(s->sim), s->sets + OWN_SETS, HD_SIM_OPTION_SETS * sizeof *s->sets);
    HD_TRY(emulate(s));
    HD_TRY(program->describe(program->self, s->shared.json ? stderr : stdout, &s->error));
    return predict(s);
}

int emulated_main(const emulated_program *program, int argc, char **argv) {
    session s = {.program = program};
    hd_status status = run(&s, argv + (argc > 0));
    if (status != HD_OK) fprintf(stderr, "%s: %s\n", program->name, s.error.message);
    hd_sim_free(s.sim);
    hd_emulator_free(s.emulator);
    for (int i = 0; i < OWN_SETS; i++)
        if (s.sets[i].table) hd_options_fini(&s.sets[i]);
    return (int)status;
}
