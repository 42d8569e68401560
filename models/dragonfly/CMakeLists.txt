heddle_builtin_model(dragonfly HANDLERS handlers.h SOURCES dragonfly.c LIBRARIES heddle_network)
