/* A command is a file NAME.c in cli/commands that defines hd_command_NAME. */
#ifndef HEDDLE_CLI_COMMAND_H
#define HEDDLE_CLI_COMMAND_H

#include "host/net/ranks.h"
#include <heddle/heddle.h>

typedef struct {
    const char *program;
    const hd_model *const *models;
    int count; /* of the arguments after the command's name */
    char **arguments;
    hd_rank_info rank; /* only rank 0 prints */
    hd_error error;    /* printed once the command returns */
    bool agreed;       /* the ranks have been through a simulation, and share its error */
} hd_cli;

typedef struct {
    const char *name, *usage, *summary;
    int order; /* in the help */
    hd_status (*run)(hd_cli *cli);
    bool parallel; /* whether every MPI rank runs it, or rank 0 alone */
} hd_command;

extern const hd_command *const hd_commands[];

#endif
