/* Which MPI calls the replay models. */
#include "mpi_rank.h"

#include <fnmatch.h>
#include <heddle/option.h>

static const char modelled[] =
    "send|[bsr]send|isend|i[bsr]send|recv|irecv|sendrecv|sendrecv_replace|start|startall|wait|"
    "waitall|waitany|waitsome|test|testall|testany|testsome|cancel|barrier|bcast|reduce|allreduce|"
    "gather|gatherv|scatter|scatterv|allgather|allgatherv|alltoall|alltoall[vw]|reduce_scatter|"
    "reduce_scatter_block|scan|exscan";

static const char local[] =
    "init|init_thread|initialized|finalize|finalized|query_thread|is_thread_main|wtime|wtick|"
    "pcontrol|get_count|get_elements*|get_address|get_processor_name|get_*version|address|"
    "comm_rank|comm_size|comm_group|comm_compare|comm_dup|comm_create*|comm_split*|comm_free*|"
    "comm_[gs]et_*|comm_test_inter|cart_*|cartdim_get|dims_create|topo_test|group_*|type_*|op_*|"
    "info_*|attr_*|keyval_*|err*|pack*|unpack*|alloc_mem|free_mem|buffer_*|request_free|"
    "test_cancelled|send_init|recv_init|reduce_local";

static bool listed(const char *patterns, const char *name) {
    char pattern[40] = "mpi_";
    for (int i = 0; hd_option_word(patterns, i, pattern + 4, sizeof pattern - 4); i++)
        if (fnmatch(pattern, name, FNM_CASEFOLD) == 0) return true;
    return false;
}

mpi_call replay_mpi_classify(const char *name) {
    if (!listed("*", name)) return (mpi_call){MPI_CALL_NONE};
    if (listed(local, name)) return (mpi_call){MPI_CALL_LOCAL};
    if (!listed(modelled, name)) return (mpi_call){MPI_CALL_NOT_MODELLED};
    if (listed("ssend|issend", name)) return (mpi_call){MPI_CALL_MODELLED, REPLAY_SYNCHRONOUS};
    return (mpi_call){MPI_CALL_MODELLED, listed("bsend|ibsend", name) ? REPLAY_BUFFERED : 0};
}
