/* Follows the events of an OTF2 trace, one location at a time. */
#ifndef HEDDLE_MODELS_REPLAY_OTF2_EVENTS_H
#define HEDDLE_MODELS_REPLAY_OTF2_EVENTS_H

#include "otf2_definitions.h"

/* Where the reading of one location stands. */
typedef struct {
    uint32_t rank; /* REPLAY_ANY on a thread that is not a rank's first */
    bool started;  /* the chosen region has been entered, or there is none */
    OTF2_TimeStamp start, last;
    OTF2_TimeStamp counted; /* the time up to which computation has become operations */

    const otf2_region *call; /* the MPI call in progress */
    OTF2_TimeStamp entered;
    bool communicates;

    /* The state at the last exit from the chosen region; what follows that is dropped. */
    OTF2_TimeStamp left;
    size_t ops_kept, links_kept;
    REPLAY_LIST(uint32_t) not_modelled; /* regions met since then */
} otf2_cursor;

typedef struct {
    const char *path;
    const replay_selection *selection;
    hd_error *error;
    otf2_definitions definitions;
    replay_map tags; /* a tag of the replay stands for a communicator and an MPI tag */
    uint32_t tag_count;
    mpi_rank rank;
    otf2_cursor at;
} otf2_reading;

/* Their user data is an otf2_reading. NULL if memory ran out. */
OTF2_EvtReaderCallbacks *replay_otf2_callbacks(void);

/* Ends the part to replay at `time`, unless a later call moves the end. */
void replay_otf2_cut(otf2_reading *reading, OTF2_TimeStamp time);

#endif
