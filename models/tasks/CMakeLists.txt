heddle_builtin_model(tasks HANDLERS handlers.h SOURCES tasks.c logs.c lengths.c workflow.c
                     LIBRARIES heddle_picture)
