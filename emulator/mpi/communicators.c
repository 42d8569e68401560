#include "emulator/mpi/communicators.h"

#include "emulator/mpi/operations.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

static emu_meeting *new_meeting(emu_signature signature, int size) {
    return emu_copy(&(emu_meeting){signature, emu_running->id, size}, sizeof(emu_meeting));
}

emu_charter emu_charter_new(emu_members *members) {
    static uint32_t contexts;
    members->references += (uint64_t)members->size - 1;
    return (emu_charter){members, new_meeting((emu_signature){0}, members->size), 2 * contexts++};
}

static emu_comm *new_comm(emu_charter charter, int rank) {
    emu_comm comm = {.members = charter.members,
                     .rank = rank,
                     .size = charter.members->size,
                     .context = charter.context,
                     .meeting = charter.meeting,
                     .errhandler = MPI_ERRORS_ARE_FATAL};
    return emu_copy(&comm, sizeof comm);
}

emu_comm *emu_comm_join(emu_charter charter, int rank, const emu_comm *parent) {
    emu_comm *comm = new_comm(charter, rank);
    comm->errhandler = parent->errhandler;
    comm->handle = emu_handle_new(EMU_COMM, comm);
    return comm;
}

static emu_charter charter_for_range(uint32_t first, uint32_t count) {
    emu_members *members = emu_members_new(count);
    for (uint32_t i = 0; i < count; i++) members->members[members->size++] = first + i;
    return emu_charter_new(members);
}

emu_comm *emu_comm_of(MPI_Comm handle) {
    static struct {
        emu_comm *world, *self;
    } * predefined; /* for each rank, made when it first asks */
    static emu_charter world;
    if (handle != MPI_COMM_WORLD && handle != MPI_COMM_SELF)
        return emu_handle_object(handle, EMU_COMM);
    if (!predefined) {
        predefined = emu_new(emu_job->ranks, sizeof *predefined);
        world = charter_for_range(0, emu_job->ranks);
    }
    uint32_t id = emu_running->id;
    emu_comm **comm = handle == MPI_COMM_WORLD ? &predefined[id].world : &predefined[id].self;
    if (!*comm) {
        *comm = handle == MPI_COMM_WORLD ? new_comm(world, (int)id)
                                         : new_comm(charter_for_range(id, 1), 0);
        (*comm)->handle = handle;
    }
    return *comm;
}

static void leave(emu_meeting *meeting) {
    if (--meeting->staying) return;
    free(meeting->data);
    free(meeting->lockstep);
    free(meeting);
}

void emu_comm_free(emu_comm *comm) {
    leave(comm->meeting);
    emu_members_release(comm->members);
    emu_handle_free(&comm->handle);
    free(comm->topology);
    free(comm->attributes.items);
    free(comm->name);
    free(comm);
}

static void check_agreement(const emu_meeting *meeting, emu_signature own) {
    emu_signature other = meeting->signature;
    uint32_t rank = meeting->first_rank;
    if (own.call != other.call)
        emu_fail_call("mismatched collectives: at this point rank %u calls %s", rank, other.call);
    if (own.root != other.root)
        emu_fail_call("mismatched collectives: the root is %d here, and %d on rank %u", own.root,
                      other.root, rank);
    if (own.bytes != other.bytes)
        emu_fail_call("mismatched collectives: the data has %zu bytes here, and %zu on rank %u",
                      own.bytes, other.bytes, rank);
    if (own.op != other.op)
        emu_fail_call("mismatched collectives: the operation is %s here, and %s on rank %u",
                      emu_op_name(own.op), emu_op_name(other.op), rank);
    if (own.basic != other.basic)
        emu_fail_call("mismatched collectives: the type is %s here, and %s on rank %u",
                      emu_type_of(own.basic)->name, emu_type_of(other.basic)->name, rank);
}

emu_meeting *emu_comm_meet(emu_comm *comm, emu_signature signature) {
    signature.call = emu_running->call;
    emu_meeting *last = comm->meeting;
    if (!last->next) last->next = new_meeting(signature, comm->size);
    comm->meeting = last->next;
    comm->collectives++;
    leave(last);
    check_agreement(comm->meeting, signature);
    return comm->meeting;
}

/* Handlers are never freed: communicators and requests may still refer to them. */
typedef struct {
    MPI_Comm_errhandler_function *function;
} user_errhandler;

int emu_raise(MPI_Comm comm, MPI_Errhandler handler, int code, const char *format, ...) {
    if (handler == MPI_ERRORS_RETURN) return code;
    if (handler != MPI_ERRORS_ARE_FATAL) {
        int passed = code;
        ((user_errhandler *)emu_handle_object(handler, EMU_ERRHANDLER))->function(&comm, &passed);
        return code;
    }
    char cause[MPI_MAX_ERROR_STRING];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    emu_fail_call("%s", cause);
}

int MPI_Comm_create_errhandler(MPI_Comm_errhandler_function *function, MPI_Errhandler *handler) {
    emu_local_call(__func__);
    *handler = emu_handle_new(EMU_ERRHANDLER,
                              emu_copy(&(user_errhandler){function}, sizeof(user_errhandler)));
    return MPI_SUCCESS;
}

int MPI_Errhandler_free(MPI_Errhandler *handler) {
    *handler = MPI_ERRHANDLER_NULL;
    return MPI_SUCCESS;
}

int MPI_Comm_set_errhandler(MPI_Comm comm, MPI_Errhandler handler) {
    emu_local_call(__func__);
    if (handler != MPI_ERRORS_ARE_FATAL && handler != MPI_ERRORS_RETURN)
        emu_handle_object(handler, EMU_ERRHANDLER);
    emu_comm_of(comm)->errhandler = handler;
    return MPI_SUCCESS;
}

int MPI_Comm_get_errhandler(MPI_Comm comm, MPI_Errhandler *handler) {
    emu_local_call(__func__);
    *handler = emu_comm_of(comm)->errhandler;
    return MPI_SUCCESS;
}

int MPI_Comm_call_errhandler(MPI_Comm comm, int code) {
    emu_local_call(__func__);
    emu_raise(comm, emu_comm_of(comm)->errhandler, code, "the program raises the error %d", code);
    return MPI_SUCCESS;
}

int MPI_Comm_size(MPI_Comm comm, int *size) {
    emu_local_call(__func__);
    *size = emu_comm_of(comm)->size;
    return MPI_SUCCESS;
}

int MPI_Comm_rank(MPI_Comm comm, int *rank) {
    emu_local_call(__func__);
    *rank = emu_comm_of(comm)->rank;
    return MPI_SUCCESS;
}

int MPI_Comm_group(MPI_Comm handle, MPI_Group *group) {
    emu_local_call(__func__);
    const emu_comm *comm = emu_comm_of(handle);
    *group = emu_group_new((emu_group){emu_members_keep(comm->members), comm->rank});
    return MPI_SUCCESS;
}

int MPI_Comm_compare(MPI_Comm first, MPI_Comm second, int *result) {
    emu_local_call(__func__);
    int likeness = emu_members_compare(emu_comm_of(first)->members, emu_comm_of(second)->members);
    *result = likeness == MPI_IDENT && first != second ? MPI_CONGRUENT : likeness;
    return MPI_SUCCESS;
}

int MPI_Comm_test_inter(MPI_Comm comm, int *flag) {
    emu_local_call(__func__);
    emu_comm_of(comm);
    *flag = false;
    return MPI_SUCCESS;
}

/* No job is spawned by another. */
int MPI_Comm_get_parent(MPI_Comm *parent) {
    emu_local_call(__func__);
    *parent = MPI_COMM_NULL;
    return MPI_SUCCESS;
}

int MPI_Comm_set_name(MPI_Comm handle, const char *name) {
    emu_local_call(__func__);
    emu_comm *comm = emu_comm_of(handle);
    free(comm->name);
    comm->name = emu_copy(name, strlen(name) + 1);
    return MPI_SUCCESS;
}

int MPI_Comm_get_name(MPI_Comm handle, char *name, int *length) {
    emu_local_call(__func__);
    const char *given = emu_comm_of(handle)->name;
    const char *usual = handle == MPI_COMM_WORLD  ? "MPI_COMM_WORLD"
                        : handle == MPI_COMM_SELF ? "MPI_COMM_SELF"
                                                  : "";
    emu_give_text(given ? given : usual, name, MPI_MAX_OBJECT_NAME, length);
    return MPI_SUCCESS;
}

/* Hints may be ignored. */
int MPI_Comm_set_info(MPI_Comm comm, MPI_Info info) {
    (void)info;
    emu_local_call(__func__);
    emu_comm_of(comm);
    return MPI_SUCCESS;
}

/* It gives only the hints that are in use, and none is. */
int MPI_Comm_get_info(MPI_Comm comm, MPI_Info *info) {
    emu_local_call(__func__);
    emu_comm_of(comm);
    return MPI_Info_create(info);
}
