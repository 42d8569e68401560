heddle_builtin_model(traffic HANDLERS handlers.h SOURCES traffic.c)
