heddle_builtin_model(sugarscape HANDLERS handlers.h SOURCES sugarscape.c LIBRARIES heddle_picture)
