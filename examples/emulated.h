/* The command line that the emulator's examples share. */
#ifndef HEDDLE_EXAMPLES_EMULATED_H
#define HEDDLE_EXAMPLES_EMULATED_H

#include <heddle/emulator.h>
#include <stdio.h>

typedef struct {
    const char *name;
    const hd_option *options;
    void *self; /* receives the options, and is the handlers' user data */

    /* Allocates the program's data, and says how many nodes it runs on. */
    hd_status (*prepare)(void *self, uint32_t *nodes, hd_error *error);
    hd_node_handler *start;
    hd_node_handler *const *handlers; /* in the order of their numbers, ending with NULL */

    /* Prints what the program has computed. */
    hd_status (*describe)(void *self, FILE *out, hd_error *error);
} emulated_program;

/* Emulates the program and predicts its run time. Options that are not the program's go to
 * `replay`. Returns the exit status. */
int emulated_main(const emulated_program *program, int argc, char **argv);

#endif
