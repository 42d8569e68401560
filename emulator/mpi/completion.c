/* The calls that start, wait for, test and free requests. */
#include "emulator/mpi/requests.h"
#include "emulator/runtime/polling.h"
#include "emulator/runtime/scheduler.h"

#include <math.h>

/* The requests that a call is given. Those that are null or inactive are NULL here. */
typedef struct {
    MPI_Request *handles;
    emu_request **requests;
    size_t count, active;
} request_set;

static request_set open_set(int count, MPI_Request *handles) {
    request_set set = {handles,
                       (emu_request **)emu_pool_take(emu_count(count) * sizeof(emu_request *)),
                       (size_t)count};
    for (size_t i = 0; i < set.count; i++) {
        emu_request *request = handles[i] ? emu_handle_object(handles[i], EMU_REQUEST) : NULL;
        set.requests[i] = request && request->active ? request : NULL;
        set.active += set.requests[i] != NULL;
    }
    return set;
}

static int close_set(request_set *set, int code) {
    emu_pool_return((void *)set->requests, set->count * sizeof(emu_request *));
    return emu_return(code);
}

static bool is_done(const request_set *set, size_t index) {
    return set->requests[index] && emu_request_is_done(set->requests[index]);
}

static size_t count_done(const request_set *set) {
    size_t done = 0;
    for (size_t i = 0; i < set->count; i++) done += is_done(set, i);
    return done;
}

static int complete(request_set *set, size_t index, MPI_Status *status) {
    if (!set->requests[index]) {
        emu_empty_status(status, MPI_ANY_SOURCE);
        return MPI_SUCCESS;
    }
    /* Looking it up again catches a request that is in the array twice. */
    emu_request *request = emu_handle_object(set->handles[index], EMU_REQUEST);
    int code = emu_request_complete(request, status);
    if (!request->persistent) {
        emu_request_free(request);
        emu_handle_free(&set->handles[index]);
    }
    set->requests[index] = NULL;
    return code;
}

static int complete_all(request_set *set, MPI_Status *statuses) {
    int code = MPI_SUCCESS;
    for (size_t i = 0; i < set->count; i++)
        if (complete(set, i, statuses ? &statuses[i] : NULL) != MPI_SUCCESS)
            code = MPI_ERR_IN_STATUS;
    return code;
}

/* The one that was done first, as a real machine would most likely report it. */
static int complete_one(request_set *set, int *index, MPI_Status *status) {
    double earliest = INFINITY;
    *index = MPI_UNDEFINED;
    for (size_t i = 0; i < set->count; i++) {
        if (!is_done(set, i)) continue;
        const emu_request *request = set->requests[i];
        double finished = request->plan ? request->plan->chain.clock : request->transfer.finished;
        if (finished >= earliest) continue;
        earliest = finished;
        *index = (int)i;
    }
    if (*index != MPI_UNDEFINED) return complete(set, (size_t)*index, status);
    emu_empty_status(status, MPI_ANY_SOURCE);
    return MPI_SUCCESS;
}

static int complete_some(request_set *set, int *done, int *indices, MPI_Status *statuses) {
    int code = MPI_SUCCESS, count = 0;
    for (size_t i = 0; i < set->count; i++) {
        if (!is_done(set, i)) continue;
        if (complete(set, i, statuses ? &statuses[count] : NULL) != MPI_SUCCESS)
            code = MPI_ERR_IN_STATUS;
        indices[count++] = (int)i;
    }
    *done = set->active ? count : MPI_UNDEFINED;
    return code;
}

int MPI_Wait(MPI_Request *request, MPI_Status *status) {
    emu_timed_call(__func__);
    request_set set = open_set(1, request);
    emu_wait_for(set.requests, set.count, set.active);
    return close_set(&set, complete(&set, 0, status));
}

int MPI_Waitall(int count, MPI_Request *requests, MPI_Status *statuses) {
    emu_timed_call(__func__);
    request_set set = open_set(count, requests);
    emu_wait_for(set.requests, set.count, set.active);
    return close_set(&set, complete_all(&set, statuses));
}

int MPI_Waitany(int count, MPI_Request *requests, int *index, MPI_Status *status) {
    emu_catch_up(emu_timed_call(__func__));
    request_set set = open_set(count, requests);
    emu_wait_for(set.requests, set.count, 1);
    return close_set(&set, complete_one(&set, index, status));
}

int MPI_Waitsome(int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses) {
    emu_catch_up(emu_timed_call(__func__));
    request_set set = open_set(count, requests);
    emu_wait_for(set.requests, set.count, 1);
    return close_set(&set, complete_some(&set, done, indices, statuses));
}

/* Whether `needed` of the requests are done, or there is nothing to wait for. Finding only null
 * requests is no progress, and does not end a loop of polls. */
static bool test(const request_set *set, size_t needed) {
    emu_progress();
    if (!set->active) return true;
    if (count_done(set) >= needed) {
        emu_poll_succeeded(emu_running);
        return true;
    }
    size_t open = 0;
    while (!set->requests[open] || is_done(set, open)) open++;
    emu_note_request(set->requests[open]);
    return false;
}

int MPI_Test(MPI_Request *request, int *flag, MPI_Status *status) {
    emu_polling_call(__func__);
    request_set set = open_set(1, request);
    *flag = test(&set, set.active);
    return close_set(&set, *flag ? complete(&set, 0, status) : MPI_SUCCESS);
}

int MPI_Testall(int count, MPI_Request *requests, int *flag, MPI_Status *statuses) {
    emu_polling_call(__func__);
    request_set set = open_set(count, requests);
    *flag = test(&set, set.active);
    return close_set(&set, *flag ? complete_all(&set, statuses) : MPI_SUCCESS);
}

int MPI_Testany(int count, MPI_Request *requests, int *index, int *flag, MPI_Status *status) {
    emu_polling_call(__func__);
    request_set set = open_set(count, requests);
    *index = MPI_UNDEFINED;
    *flag = test(&set, 1);
    return close_set(&set, *flag ? complete_one(&set, index, status) : MPI_SUCCESS);
}

int MPI_Testsome(int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses) {
    emu_polling_call(__func__);
    request_set set = open_set(count, requests);
    test(&set, 1);
    return close_set(&set, complete_some(&set, done, indices, statuses));
}

int MPI_Request_get_status(MPI_Request request, int *flag, MPI_Status *status) {
    emu_polling_call(__func__);
    request_set set = open_set(1, &request);
    *flag = test(&set, set.active);
    if (!set.active) emu_empty_status(status, MPI_ANY_SOURCE);
    return close_set(&set, *flag && set.active ? emu_request_inspect(set.requests[0], status)
                                               : MPI_SUCCESS);
}

static void start(MPI_Request handle) {
    emu_request *request = emu_handle_object(handle, EMU_REQUEST);
    if (!request->persistent) emu_fail_call("the request is not a persistent one");
    if (request->active) emu_fail_call("the request has been started, and has not completed");
    emu_request_start(request);
}

int MPI_Start(MPI_Request *request) {
    emu_timed_call(__func__);
    start(*request);
    return emu_return(MPI_SUCCESS);
}

int MPI_Startall(int count, MPI_Request *requests) {
    emu_timed_call(__func__);
    for (size_t i = 0; i < emu_count(count); i++) start(requests[i]);
    return emu_return(MPI_SUCCESS);
}

/* Only a receive is ever cancelled, as in Open MPI. */
int MPI_Cancel(MPI_Request *handle) {
    emu_catch_up(emu_timed_call(__func__));
    emu_request *request = emu_handle_object(*handle, EMU_REQUEST);
    if (request->active && request->kind == EMU_RECEIVE && !emu_request_is_done(request)) {
        emu_withdraw(&request->transfer);
        request->cancelled = true;
    }
    return emu_return(MPI_SUCCESS);
}

int MPI_Test_cancelled(const MPI_Status *status, int *flag) {
    *flag = status->heddle_cancelled;
    return MPI_SUCCESS;
}

int MPI_Request_free(MPI_Request *handle) {
    emu_local_call(__func__);
    emu_request *request = emu_handle_object(*handle, EMU_REQUEST);
    if (request->active) emu_request_abandon(request);
    else emu_request_free(request);
    emu_handle_free(handle);
    return MPI_SUCCESS;
}
