#include <heddle/status.h>

#include <stdarg.h>
#include <stdio.h>

void hd_error_record(hd_error *error, hd_status status, const char *format, ...) {
    if (error->status != HD_OK) return;
    error->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}
