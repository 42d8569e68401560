/* A real library gathers every rank's wishes on every rank, which would take the square of the
 * ranks in memory here. Instead they leave them in their meeting, and pass a barrier, which is also
 * what the call costs. The first rank beyond it sorts them out for all. */
#include "emulator/mpi/new_communicators.h"

#include "emulator/mpi/attributes.h"
#include "emulator/mpi/barrier.h"

#include <stdlib.h>

typedef struct {
    int colour, key;
    int old_rank, new_rank;
    emu_charter charter;
} wish;

typedef struct {
    bool granted;
    wish wishes[]; /* by old rank */
} petition;

static int order(int a, int b) { return (a > b) - (a < b); }

static int by_new_place(const void *left, const void *right) {
    const wish *a = left, *b = right;
    if (a->colour != b->colour) return order(a->colour, b->colour);
    return a->key != b->key ? order(a->key, b->key) : order(a->old_rank, b->old_rank);
}

static void grant(petition *all, const emu_comm *parent) {
    wish *sorted = emu_copy(all->wishes, (size_t)parent->size * sizeof *sorted);
    qsort(sorted, (size_t)parent->size, sizeof *sorted, by_new_place);
    for (int first = 0, end; first < parent->size; first = end) {
        for (end = first; end < parent->size && sorted[end].colour == sorted[first].colour;) end++;
        if (sorted[first].colour == MPI_UNDEFINED) continue;
        emu_members *members = emu_members_new((size_t)(end - first));
        for (int i = first; i < end; i++)
            members->members[members->size++] = parent->members->members[sorted[i].old_rank];
        emu_charter charter = emu_charter_new(members);
        for (int i = first; i < end; i++) {
            all->wishes[sorted[i].old_rank].new_rank = i - first;
            all->wishes[sorted[i].old_rank].charter = charter;
        }
    }
    free(sorted);
    all->granted = true;
}

emu_comm *emu_comm_split(emu_comm *parent, int colour, int key) {
    if (colour < 0 && colour != MPI_UNDEFINED) emu_fail_call("the colour is negative: %d", colour);
    emu_meeting *meeting = emu_comm_meet(parent, (emu_signature){0});
    if (!meeting->data)
        meeting->data = emu_new(1, sizeof(petition) + (size_t)parent->size * sizeof(wish));
    petition *all = meeting->data;
    wish *own = &all->wishes[parent->rank];
    *own = (wish){colour, key, parent->rank};
    emu_pass_barrier(parent);
    if (!all->granted) grant(all, parent);
    return colour == MPI_UNDEFINED ? NULL : emu_comm_join(own->charter, own->new_rank, parent);
}

int emu_return_comm(const emu_comm *comm, MPI_Comm *result) {
    *result = comm ? comm->handle : MPI_COMM_NULL;
    return emu_return(MPI_SUCCESS);
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *result) {
    emu_timed_call(__func__);
    return emu_return_comm(emu_comm_split(emu_comm_of(comm), colour, key), result);
}

int MPI_Comm_split_type(MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm *result) {
    (void)info;
    const emu_rank *rank = emu_timed_call(__func__);
    int colour = kind == MPI_COMM_TYPE_SHARED ? (int)emu_job->seats[rank->id].node : MPI_UNDEFINED;
    return emu_return_comm(emu_comm_split(emu_comm_of(comm), colour, key), result);
}

/* Groups that differ must be disjoint, so their first members tell them apart. */
int MPI_Comm_create(MPI_Comm comm, MPI_Group handle, MPI_Comm *result) {
    emu_timed_call(__func__);
    const emu_group *group = emu_group_of(handle);
    int colour = group->rank == MPI_UNDEFINED ? MPI_UNDEFINED : (int)group->members->members[0];
    const emu_comm *made = emu_comm_split(emu_comm_of(comm), colour, group->rank);
    if (made && made->size != group->members->size)
        emu_fail_call("mismatched collectives: the group has %d ranks, and %d have passed it",
                      group->members->size, made->size);
    return emu_return_comm(made, result);
}

/* A communicator that only its own members make, and that some of them have yet to join. */
typedef struct founding {
    uint32_t parent_context;
    int tag, missing;
    emu_charter charter;
    struct founding *next;
} founding;

static emu_charter join_founding(const emu_comm *parent, emu_members *members, int tag) {
    static founding **open; /* by the first member */
    if (!open) open = (founding **)emu_new(emu_job->ranks, sizeof(founding *));
    founding **link = &open[members->members[0]];
    while (*link && ((*link)->parent_context != parent->context || (*link)->tag != tag ||
                     emu_members_compare((*link)->charter.members, members) != MPI_IDENT))
        link = &(*link)->next;
    if (!*link) {
        founding first = {parent->context, tag, members->size,
                          emu_charter_new(emu_members_keep(members))};
        *link = emu_copy(&first, sizeof first);
    }
    founding *found = *link;
    emu_charter charter = found->charter;
    if (--found->missing == 0) {
        *link = found->next;
        free(found);
    }
    return charter;
}

int MPI_Comm_create_group(MPI_Comm comm, MPI_Group handle, int tag, MPI_Comm *result) {
    emu_timed_call(__func__);
    const emu_comm *parent = emu_comm_of(comm);
    const emu_group *group = emu_group_of(handle);
    if (group->rank == MPI_UNDEFINED) return emu_return_comm(NULL, result);
    emu_comm *made = emu_comm_join(join_founding(parent, group->members, tag), group->rank, parent);
    emu_comm_meet(made, (emu_signature){0});
    emu_pass_barrier(made);
    return emu_return_comm(made, result);
}

static int duplicate(const char *call, MPI_Comm comm, MPI_Comm *result, MPI_Request *request) {
    emu_timed_call(call);
    emu_comm *parent = emu_comm_of(comm);
    emu_meeting *meeting = emu_comm_meet(parent, (emu_signature){0});
    if (!meeting->data) {
        emu_charter charter = emu_charter_new(emu_members_keep(parent->members));
        meeting->data = emu_copy(&charter, sizeof charter);
    }
    emu_comm *copy = emu_comm_join(*(emu_charter *)meeting->data, parent->rank, parent);
    if (parent->topology) copy->topology = emu_copy(parent->topology, parent->topology->bytes);
    *result = copy->handle;
    int code = emu_launch_barrier(parent, request);
    emu_copy_attributes(parent, copy);
    return code;
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *result) {
    return duplicate(__func__, comm, result, NULL);
}

int MPI_Comm_dup_with_info(MPI_Comm comm, MPI_Info info, MPI_Comm *result) {
    (void)info;
    return duplicate(__func__, comm, result, NULL);
}

int MPI_Comm_idup(MPI_Comm comm, MPI_Comm *result, MPI_Request *request) {
    return duplicate(__func__, comm, result, request);
}

int MPI_Comm_free(MPI_Comm *handle) {
    emu_local_call(__func__);
    emu_comm *comm = emu_handle_object(*handle, EMU_COMM);
    emu_delete_attributes(comm);
    emu_comm_free(comm);
    *handle = MPI_COMM_NULL;
    return MPI_SUCCESS;
}
