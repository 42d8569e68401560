/* Requests: sends, receives and collectives from their start to their completion. */
#ifndef HEDDLE_EMULATOR_MPI_REQUESTS_H
#define HEDDLE_EMULATOR_MPI_REQUESTS_H

#include "emulator/mpi/plan.h"

typedef enum { EMU_SEND, EMU_RECEIVE, EMU_COLLECTIVE } emu_request_kind;

typedef struct emu_request {
    emu_request_kind kind;
    bool persistent, active, cancelled;
    bool delivered; /* a receive's data is in the program's buffer, and `status` is set */
    bool replaces;  /* a send whose buffer is also that of a receive */
    uint8_t flags;  /* of a send's replay_op */
    int peer;       /* a rank of the job, EMU_ANY or MPI_PROC_NULL */
    emu_envelope envelope;
    emu_data data;
    MPI_Comm comm;
    MPI_Errhandler errhandler;
    MPI_Status status;
    emu_transfer transfer;
    emu_plan *plan;
    struct emu_request *next; /* among those that were freed before they were done */
} emu_request;

/* Copies the description to the heap. */
emu_request *emu_request_new(const emu_request *description);
void emu_request_free(emu_request *request);

/* Starts a send or a receive; or the receive of a message that a matching probe has claimed. */
void emu_request_start(emu_request *request);
void emu_request_start_claimed(emu_request *request, emu_message *message);

bool emu_request_is_done(const emu_request *request);

/* Does what the running rank owes to operations in the background. */
void emu_progress(void);

/* Return once `needed` of the requests are done. NULL and inactive ones are passed over. */
void emu_wait_for(emu_request *const *requests, size_t count, size_t needed);

/* Says that the running rank is waiting for this request, should that be for ever. */
void emu_note_request(const emu_request *request);

/* For a request that is done: fills the buffer and the status, and makes the rank's trace and clock
 * pass it. The first leaves it active. Both return its error code. */
int emu_request_inspect(emu_request *request, MPI_Status *status);
int emu_request_complete(emu_request *request, MPI_Status *status);

/* Waits for a request, completes it and frees it. */
int emu_request_finish(emu_request *request, MPI_Status *status);

/* Lets an active request go on without its handle. */
void emu_request_abandon(emu_request *request);

/* Starts a plan. Without `request` it also waits for it. Either way it ends the MPI call. */
int emu_launch_plan(emu_plan *plan, MPI_Request *request);

/* Starts a plan and waits for it, within a longer call. */
void emu_run_plan(emu_plan *plan);

/* The status of no message, from this source. */
void emu_empty_status(MPI_Status *status, int source);
void emu_message_status(MPI_Status *status, const emu_message *message);

#endif
