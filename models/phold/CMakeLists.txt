heddle_builtin_model(phold HANDLERS handlers.h SOURCES phold.c)
