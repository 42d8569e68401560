/* How every Heddle call reports failure. The library never prints or exits. */
#ifndef HEDDLE_STATUS_H
#define HEDDLE_STATUS_H

#ifdef __cplusplus
#define HD_BEGIN_C extern "C" {
#define HD_END_C }
#else
#define HD_BEGIN_C
#define HD_END_C
#endif

HD_BEGIN_C

/* The values are the program's exit statuses. */
typedef enum { HD_OK = 0, HD_FAILED = 1, HD_BAD_INPUT = 2 } hd_status;

typedef struct {
    hd_status status;
    char message[1024];
} hd_error;

/* Keeps the first failure: a later one is usually its consequence. */
void hd_error_record(hd_error *error, hd_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records a failure and yields its status: `return hd_error_set(error, HD_BAD_INPUT, ...)`. */
#define hd_error_set(error, status, ...) (hd_error_record(error, status, __VA_ARGS__), (status))
#define hd_out_of_memory(error) hd_error_set(error, HD_FAILED, "out of memory")

/* Returns from the calling function if `call` failed. */
#define HD_TRY(call)                                                                               \
    do {                                                                                           \
        hd_status hd_try_status = (call);                                                          \
        if (hd_try_status != HD_OK) return hd_try_status;                                          \
    } while (0)

HD_END_C
#endif
