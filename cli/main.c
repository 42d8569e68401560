#include <heddle/cli.h>

int main(int argc, char **argv) { return hd_cli_main(argc, argv, hd_builtin_models()); }
