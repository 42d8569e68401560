/* Sends, receives and probes. */
#include "emulator/mpi/requests.h"
#include "emulator/runtime/polling.h"
#include "emulator/runtime/recording.h"
#include "emulator/runtime/verdict.h"

#include <stdlib.h>

_Static_assert(MPI_ANY_SOURCE == EMU_ANY && MPI_ANY_TAG == EMU_ANY, "wildcards are passed on");

/* The modes of a send, as the flags of its operation. A ready send is a standard one. */
enum { STANDARD = 0, SYNCHRONOUS = REPLAY_SYNCHRONOUS, BUFFERED = REPLAY_BUFFERED };

typedef struct {
    emu_request_kind kind;
    const void *buffer;
    int count;
    MPI_Datatype type;
    int peer, tag;
    MPI_Comm comm;
    uint8_t mode;
} arguments;

/* What MPI_Buffer_attach was given. Messages are copied anyway, so it only limits their size. */
typedef struct {
    void *address;
    int bytes;
} attached_buffer;

static attached_buffer *own_buffer(void) {
    static attached_buffer *buffers;
    if (!buffers) buffers = emu_new(emu_job->ranks, sizeof *buffers);
    return &buffers[emu_running->id];
}

static int check(const emu_comm *comm, const arguments *given) {
    bool receives = given->kind == EMU_RECEIVE;
    bool is_member = given->peer >= 0 && given->peer < comm->size;
    if (!is_member && given->peer != MPI_PROC_NULL && !(receives && given->peer == MPI_ANY_SOURCE))
        return emu_raise(comm->handle, comm->errhandler, MPI_ERR_RANK,
                         "rank %d is not in the communicator, which has %d ranks", given->peer,
                         comm->size);
    if (given->tag < 0 && !(receives && given->tag == MPI_ANY_TAG))
        return emu_raise(comm->handle, comm->errhandler, MPI_ERR_TAG, "the tag is negative: %d",
                         given->tag);
    if (given->count < 0)
        return emu_raise(comm->handle, comm->errhandler, MPI_ERR_COUNT, "the count is negative: %d",
                         given->count);
    if (given->mode != BUFFERED || !is_member) return MPI_SUCCESS;
    size_t bytes = (size_t)given->count * emu_type_of(given->type)->bytes;
    if (bytes <= (size_t)own_buffer()->bytes) return MPI_SUCCESS;
    return emu_raise(comm->handle, comm->errhandler, MPI_ERR_BUFFER,
                     "the message has %zu bytes, and MPI_Buffer_attach has given room for %d",
                     bytes, own_buffer()->bytes);
}

/* Returns an error code, or fills in a request that has not started. */
static int describe(arguments given, emu_request *request) {
    const emu_comm *comm = emu_comm_of(given.comm);
    int code = check(comm, &given);
    if (code != MPI_SUCCESS) return code;
    int count = given.peer == MPI_PROC_NULL ? 0 : given.count;
    *request = (emu_request){
        .kind = given.kind,
        .flags = given.mode,
        .peer = given.peer < 0 ? given.peer : (int)comm->members->members[given.peer],
        .envelope = {comm->context, given.kind == EMU_SEND ? comm->rank : given.peer, given.tag},
        .data = emu_data_of(given.buffer, count, given.type),
        .comm = given.comm,
        .errhandler = comm->errhandler};
    return MPI_SUCCESS;
}

static emu_request *started(const emu_request *description) {
    emu_request *request = emu_request_new(description);
    emu_request_start(request);
    return request;
}

static int blocking(const char *call, arguments given, MPI_Status *status) {
    emu_timed_call(call);
    emu_request description;
    int code = describe(given, &description);
    if (code == MPI_SUCCESS) code = emu_request_finish(started(&description), status);
    return emu_return(code);
}

static int nonblocking(const char *call, arguments given, MPI_Request *handle) {
    emu_timed_call(call);
    emu_request description;
    int code = describe(given, &description);
    *handle =
        code == MPI_SUCCESS ? emu_handle_new(EMU_REQUEST, started(&description)) : MPI_REQUEST_NULL;
    return emu_return(code);
}

static int persistent(const char *call, arguments given, MPI_Request *handle) {
    emu_local_call(call);
    emu_request description;
    *handle = MPI_REQUEST_NULL;
    int code = describe(given, &description);
    if (code != MPI_SUCCESS) return code;
    description.persistent = true;
    *handle = emu_handle_new(EMU_REQUEST, emu_request_new(&description));
    return MPI_SUCCESS;
}

/* Each mode of sending has three calls. */
#define SEND_CALLS(blocking_name, nonblocking_name, persistent_name, mode)                         \
    int blocking_name(const void *buffer, int count, MPI_Datatype type, int to, int tag,           \
                      MPI_Comm comm) {                                                             \
        return blocking(__func__, (arguments){EMU_SEND, buffer, count, type, to, tag, comm, mode}, \
                        MPI_STATUS_IGNORE);                                                        \
    }                                                                                              \
    int nonblocking_name(const void *buffer, int count, MPI_Datatype type, int to, int tag,        \
                         MPI_Comm comm, MPI_Request *request) {                                    \
        return nonblocking(                                                                        \
            __func__, (arguments){EMU_SEND, buffer, count, type, to, tag, comm, mode}, request);   \
    }                                                                                              \
    int persistent_name(const void *buffer, int count, MPI_Datatype type, int to, int tag,         \
                        MPI_Comm comm, MPI_Request *request) {                                     \
        return persistent(                                                                         \
            __func__, (arguments){EMU_SEND, buffer, count, type, to, tag, comm, mode}, request);   \
    }

SEND_CALLS(MPI_Send, MPI_Isend, MPI_Send_init, STANDARD)
SEND_CALLS(MPI_Ssend, MPI_Issend, MPI_Ssend_init, SYNCHRONOUS)
SEND_CALLS(MPI_Bsend, MPI_Ibsend, MPI_Bsend_init, BUFFERED)
SEND_CALLS(MPI_Rsend, MPI_Irsend, MPI_Rsend_init, STANDARD)

int MPI_Recv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status) {
    return blocking(__func__, (arguments){EMU_RECEIVE, buffer, count, type, from, tag, comm},
                    status);
}

int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request) {
    return nonblocking(__func__, (arguments){EMU_RECEIVE, buffer, count, type, from, tag, comm},
                       request);
}

int MPI_Recv_init(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                  MPI_Request *request) {
    return persistent(__func__, (arguments){EMU_RECEIVE, buffer, count, type, from, tag, comm},
                      request);
}

/* The send is packed before anything is received, so both may use one buffer. */
static int exchange(const char *call, arguments send, arguments receive, MPI_Status *status) {
    emu_timed_call(call);
    emu_request outgoing, incoming;
    int code = describe(send, &outgoing);
    if (code == MPI_SUCCESS) code = describe(receive, &incoming);
    if (code != MPI_SUCCESS) return emu_return(code);
    outgoing.replaces = send.buffer == receive.buffer;
    emu_request *sending = started(&outgoing);
    code = emu_request_finish(started(&incoming), status);
    emu_request_finish(sending, MPI_STATUS_IGNORE);
    return emu_return(code);
}

int MPI_Sendrecv(const void *send, int send_count, MPI_Datatype send_type, int to, int send_tag,
                 void *receive, int receive_count, MPI_Datatype receive_type, int from,
                 int receive_tag, MPI_Comm comm, MPI_Status *status) {
    return exchange(
        __func__, (arguments){EMU_SEND, send, send_count, send_type, to, send_tag, comm},
        (arguments){EMU_RECEIVE, receive, receive_count, receive_type, from, receive_tag, comm},
        status);
}

int MPI_Sendrecv_replace(void *buffer, int count, MPI_Datatype type, int to, int send_tag, int from,
                         int receive_tag, MPI_Comm comm, MPI_Status *status) {
    return exchange(__func__, (arguments){EMU_SEND, buffer, count, type, to, send_tag, comm},
                    (arguments){EMU_RECEIVE, buffer, count, type, from, receive_tag, comm}, status);
}

int MPI_Buffer_attach(void *buffer, int bytes) {
    emu_local_call(__func__);
    *own_buffer() = (attached_buffer){buffer, (int)emu_count(bytes)};
    return MPI_SUCCESS;
}

int MPI_Buffer_detach(void *address, int *bytes) {
    emu_local_call(__func__);
    *(void **)address = own_buffer()->address;
    *bytes = own_buffer()->bytes;
    *own_buffer() = (attached_buffer){0};
    return MPI_SUCCESS;
}

/* A message that a matching probe has taken out of the queue. */
typedef struct {
    emu_message *message;
    MPI_Comm comm;
    MPI_Errhandler errhandler;
} claimed_message;

static emu_message *look_for(const emu_request *wanted, bool waits) {
    for (;;) {
        emu_progress();
        emu_message *message = emu_peek(wanted->envelope);
        if (message) return message;
        emu_note_need((emu_need){EMU_FOR_MESSAGE, wanted->peer, wanted->envelope.tag});
        if (!waits) return NULL;
        emu_wait_for_arrival();
    }
}

/* Without `flag` it waits for a message, and with `claim` it takes it out of the matching. */
static int probe(const char *call, int from, int tag, MPI_Comm comm, int *flag, MPI_Message *claim,
                 MPI_Status *status) {
    emu_rank *rank = flag ? emu_polling_call(call) : emu_timed_call(call);
    emu_request wanted;
    int code = describe((arguments){EMU_RECEIVE, NULL, 0, MPI_BYTE, from, tag, comm}, &wanted);
    if (code != MPI_SUCCESS) return emu_return(code);
    if (from == MPI_PROC_NULL) {
        if (flag) *flag = true;
        if (claim) *claim = MPI_MESSAGE_NO_PROC;
        emu_empty_status(status, MPI_PROC_NULL);
        return emu_return(MPI_SUCCESS);
    }
    emu_message *message = look_for(&wanted, !flag);
    if (flag) *flag = message != NULL;
    if (!message) return emu_return(MPI_SUCCESS);
    emu_poll_succeeded(rank);
    emu_record_computation(rank, 0);
    emu_notice(message);
    emu_message_status(status, message);
    if (claim) {
        emu_claim(message);
        claimed_message claimed = {message, comm, wanted.errhandler};
        *claim = emu_handle_new(EMU_MESSAGE, emu_copy(&claimed, sizeof claimed));
    }
    return emu_return(MPI_SUCCESS);
}

int MPI_Probe(int from, int tag, MPI_Comm comm, MPI_Status *status) {
    return probe(__func__, from, tag, comm, NULL, NULL, status);
}

int MPI_Iprobe(int from, int tag, MPI_Comm comm, int *flag, MPI_Status *status) {
    return probe(__func__, from, tag, comm, flag, NULL, status);
}

int MPI_Mprobe(int from, int tag, MPI_Comm comm, MPI_Message *message, MPI_Status *status) {
    return probe(__func__, from, tag, comm, NULL, message, status);
}

int MPI_Improbe(int from, int tag, MPI_Comm comm, int *flag, MPI_Message *message,
                MPI_Status *status) {
    return probe(__func__, from, tag, comm, flag, message, status);
}

static emu_request *receive_claimed(void *buffer, int count, MPI_Datatype type,
                                    MPI_Message *handle) {
    if (*handle == MPI_MESSAGE_NO_PROC) {
        *handle = MPI_MESSAGE_NULL;
        return started(&(emu_request){.kind = EMU_RECEIVE, .peer = MPI_PROC_NULL});
    }
    claimed_message *claimed = emu_handle_object(*handle, EMU_MESSAGE);
    emu_request *request = emu_request_new(&(emu_request){.kind = EMU_RECEIVE,
                                                          .data = emu_data_of(buffer, count, type),
                                                          .comm = claimed->comm,
                                                          .errhandler = claimed->errhandler});
    emu_request_start_claimed(request, claimed->message);
    free(claimed);
    emu_handle_free(handle);
    return request;
}

int MPI_Mrecv(void *buffer, int count, MPI_Datatype type, MPI_Message *message,
              MPI_Status *status) {
    emu_timed_call(__func__);
    return emu_return(emu_request_finish(receive_claimed(buffer, count, type, message), status));
}

int MPI_Imrecv(void *buffer, int count, MPI_Datatype type, MPI_Message *message,
               MPI_Request *request) {
    emu_timed_call(__func__);
    *request = emu_handle_new(EMU_REQUEST, receive_claimed(buffer, count, type, message));
    return emu_return(MPI_SUCCESS);
}
