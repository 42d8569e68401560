heddle_builtin_model(wave2d HANDLERS handlers.h SOURCES wave2d.c LIBRARIES heddle_picture)
