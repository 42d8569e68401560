heddle_builtin_model(roads HANDLERS handlers.h SOURCES roads.c paths.c tntp.c)
