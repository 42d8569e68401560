/* Starting and ending MPI, and what it tells about itself. */
#include "emulator/mpi/environment.h"

#include "emulator/mpi/attributes.h"
#include "emulator/mpi/requests.h"
#include "emulator/runtime/recording.h"
#include "emulator/runtime/scheduler.h"
#include "emulator/runtime/trace_output.h"
#include "emulator/runtime/verdict.h"

#include <stdio.h>
#include <stdlib.h>

/* A rank has one thread, with which any level holds. */
static int thread_level;

static int initialise(const char *call, int level) {
    emu_rank *rank = emu_running;
    if (rank && rank->mpi_stage == EMU_INITIALISED) {
        rank->call = call;
        emu_fail_call("MPI has already been initialised");
    }
    if (rank && rank->mpi_stage == EMU_BEFORE_INIT) rank->mpi_stage = EMU_INITIALISED;
    emu_local_call(call);
    thread_level = level;
    return MPI_SUCCESS;
}

// NOLINTBEGIN(readability-non-const-parameter): MPI fixes the signatures
int MPI_Init(int *argc, char ***argv) {
    (void)argc, (void)argv;
    return initialise(__func__, MPI_THREAD_SINGLE);
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    (void)argc, (void)argv;
    *provided = required;
    return initialise(__func__, required);
}
// NOLINTEND(readability-non-const-parameter)

int MPI_Query_thread(int *provided) {
    *provided = thread_level;
    return MPI_SUCCESS;
}

int MPI_Is_thread_main(int *flag) {
    *flag = true;
    return MPI_SUCCESS;
}

int MPI_Initialized(int *flag) {
    *flag = emu_running && emu_running->mpi_stage != EMU_BEFORE_INIT;
    return MPI_SUCCESS;
}

int MPI_Finalized(int *flag) {
    *flag = emu_running && emu_running->mpi_stage == EMU_FINALISED;
    return MPI_SUCCESS;
}

static uint32_t ranks_finished;

static void count_finished(void) {
    if (++ranks_finished < emu_job->ranks) return;
    for (uint32_t id = 0; id < emu_job->ranks; id++) emu_wake(&emu_ranks[id]);
}

void emu_mpi_rank_ends(const emu_rank *rank) {
    if (rank->mpi_stage != EMU_FINALISED) count_finished();
}

/* No rank goes on until all are here, as in Open MPI, so one may then read what the others have
 * written. That wait is not timed. */
int MPI_Finalize(void) {
    emu_local_call(__func__);
    emu_delete_attributes(emu_comm_of(MPI_COMM_SELF));
    emu_rank *rank = emu_timed_call(__func__);
    emu_record_computation(rank, 0);
    rank->mpi_stage = EMU_FINALISED;
    count_finished();
    emu_note_need((emu_need){EMU_FOR_ALL});
    for (emu_progress(); ranks_finished < emu_job->ranks; emu_progress()) emu_wait(rank);
    return emu_return(MPI_SUCCESS);
}

int MPI_Abort(MPI_Comm comm, int code) {
    (void)comm;
    if (!emu_running) emu_fail("MPI_Abort is called with the code %d", code);
    emu_rank_fails("called MPI_Abort with the code %d", code);
}

int MPIX_Heddle_region(const char *name) {
    emu_rank *rank = emu_local_call(__func__);
    emu_charge_if_timed(rank);
    rank->call = "a region"; /* what came before is named after this */
    emu_record_computation(rank, 0);
    rank->call = __func__;
    rank->region = name ? emu_label(name) : 0;
    return emu_return(MPI_SUCCESS);
}

int MPI_Pcontrol(int level, ...) {
    (void)level;
    return MPI_SUCCESS;
}

int MPI_Get_version(int *version, int *subversion) {
    *version = MPI_VERSION;
    *subversion = MPI_SUBVERSION;
    return MPI_SUCCESS;
}

int MPI_Get_library_version(char *name, int *length) {
    emu_give_text("Heddle's MPI emulator " HEDDLE_VERSION, name, MPI_MAX_LIBRARY_VERSION_STRING,
                  length);
    return MPI_SUCCESS;
}

int MPI_Get_processor_name(char *name, int *length) {
    *length = sprintf(name, "node%u", emu_job->seats[emu_local_call(__func__)->id].node);
    return MPI_SUCCESS;
}

int MPI_Alloc_mem(MPI_Aint bytes, MPI_Info info, void *address) {
    (void)info;
    emu_local_call(__func__);
    if (bytes < 0) emu_fail_call("the size is negative: %td", bytes);
    *(void **)address = emu_allocate((size_t)bytes);
    return MPI_SUCCESS;
}

int MPI_Free_mem(void *memory) {
    free(memory);
    return MPI_SUCCESS;
}

int MPI_Error_class(int code, int *error_class) {
    *error_class = code;
    return MPI_SUCCESS;
}

int MPI_Error_string(int code, char *text, int *length) {
    static const char *const texts[MPI_ERR_LASTCODE + 1] = {
        [MPI_SUCCESS] = "MPI_SUCCESS: no error",
        [MPI_ERR_BUFFER] = "MPI_ERR_BUFFER: the attached buffer is too small",
        [MPI_ERR_COUNT] = "MPI_ERR_COUNT: a count is negative",
        [MPI_ERR_TAG] = "MPI_ERR_TAG: a tag is negative",
        [MPI_ERR_RANK] = "MPI_ERR_RANK: a rank is not in the communicator",
        [MPI_ERR_ARG] = "MPI_ERR_ARG: an argument is not valid",
        [MPI_ERR_TRUNCATE] = "MPI_ERR_TRUNCATE: the message is truncated",
        [MPI_ERR_IN_STATUS] = "MPI_ERR_IN_STATUS: a status has the error"};
    if (code >= 0 && code <= MPI_ERR_LASTCODE && texts[code])
        emu_give_text(texts[code], text, MPI_MAX_ERROR_STRING, length);
    else *length = sprintf(text, "MPI error %d", code);
    return MPI_SUCCESS;
}
