/* The whole command line, for a program with models of its own. */
#ifndef HEDDLE_CLI_H
#define HEDDLE_CLI_H

#include <heddle/heddle.h>

HD_BEGIN_C

/* `models` ends with NULL. Returns the exit status. */
int hd_cli_main(int argc, char **argv, const hd_model *const *models);

HD_END_C
#endif
