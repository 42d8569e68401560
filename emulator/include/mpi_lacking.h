/* Part of mpi.h: calls that the emulator lacks, but that programs often mention in a header or in
 * an optional feature. Such a program builds, and a rank that makes one of these calls ends the
 * run. */
#ifndef HEDDLE_MPI_LACKING_H
#define HEDDLE_MPI_LACKING_H

/* The library defines this first, to make the functions. */
#ifndef HEDDLE_MPI_LACKS
#define HEDDLE_MPI_LACKS(name, ...) int name(__VA_ARGS__);
#endif

/* Errors that only these calls would give */
#define MPI_ERR_ACCESS 23
#define MPI_ERR_AMODE 24
#define MPI_ERR_ASSERT 25
#define MPI_ERR_BAD_FILE 26
#define MPI_ERR_BASE 27
#define MPI_ERR_CONVERSION 28
#define MPI_ERR_DISP 29
#define MPI_ERR_DUP_DATAREP 30
#define MPI_ERR_FILE 31
#define MPI_ERR_FILE_EXISTS 32
#define MPI_ERR_FILE_IN_USE 33
#define MPI_ERR_INFO_KEY 34
#define MPI_ERR_INFO_NOKEY 35
#define MPI_ERR_INFO_VALUE 36
#define MPI_ERR_IO 37
#define MPI_ERR_LOCKTYPE 38
#define MPI_ERR_NAME 39
#define MPI_ERR_NOT_SAME 40
#define MPI_ERR_NO_SPACE 41
#define MPI_ERR_NO_SUCH_FILE 42
#define MPI_ERR_PORT 43
#define MPI_ERR_QUOTA 44
#define MPI_ERR_READ_ONLY 45
#define MPI_ERR_RMA_ATTACH 46
#define MPI_ERR_RMA_CONFLICT 47
#define MPI_ERR_RMA_FLAVOR 48
#define MPI_ERR_RMA_RANGE 49
#define MPI_ERR_RMA_SHARED 50
#define MPI_ERR_RMA_SYNC 51
#define MPI_ERR_SERVICE 52
#define MPI_ERR_SIZE 53
#define MPI_ERR_SPAWN 54
#define MPI_ERR_UNSUPPORTED_DATAREP 55
#define MPI_ERR_UNSUPPORTED_OPERATION 56
#define MPI_ERR_WIN 57

/* One-sided communication */
#define MPI_WIN_BASE 1
#define MPI_WIN_SIZE 2
#define MPI_WIN_DISP_UNIT 3
#define MPI_WIN_CREATE_FLAVOR 4
#define MPI_WIN_MODEL 5
#define MPI_WIN_FLAVOR_CREATE 1
#define MPI_WIN_FLAVOR_ALLOCATE 2
#define MPI_WIN_FLAVOR_DYNAMIC 3
#define MPI_WIN_FLAVOR_SHARED 4
#define MPI_WIN_SEPARATE 1
#define MPI_WIN_UNIFIED 2
#define MPI_LOCK_EXCLUSIVE 1
#define MPI_LOCK_SHARED 2
#define MPI_MODE_NOCHECK 1
#define MPI_MODE_NOSTORE 2
#define MPI_MODE_NOPUT 4
#define MPI_MODE_NOPRECEDE 8
#define MPI_MODE_NOSUCCEED 16

typedef void MPI_Win_errhandler_function(MPI_Win *win, int *code, ...);

HEDDLE_MPI_LACKS(MPI_Win_create, void *base, MPI_Aint size, int unit, MPI_Info info, MPI_Comm comm,
                 MPI_Win *win)
HEDDLE_MPI_LACKS(MPI_Win_allocate, MPI_Aint size, int unit, MPI_Info info, MPI_Comm comm,
                 void *base, MPI_Win *win)
HEDDLE_MPI_LACKS(MPI_Win_allocate_shared, MPI_Aint size, int unit, MPI_Info info, MPI_Comm comm,
                 void *base, MPI_Win *win)
HEDDLE_MPI_LACKS(MPI_Win_create_dynamic, MPI_Info info, MPI_Comm comm, MPI_Win *win)
HEDDLE_MPI_LACKS(MPI_Win_shared_query, MPI_Win win, int rank, MPI_Aint *size, int *unit, void *base)
HEDDLE_MPI_LACKS(MPI_Win_attach, MPI_Win win, void *base, MPI_Aint size)
HEDDLE_MPI_LACKS(MPI_Win_detach, MPI_Win win, const void *base)
HEDDLE_MPI_LACKS(MPI_Win_free, MPI_Win *win)
HEDDLE_MPI_LACKS(MPI_Win_get_attr, MPI_Win win, int key, void *value, int *flag)
HEDDLE_MPI_LACKS(MPI_Win_get_group, MPI_Win win, MPI_Group *group)
HEDDLE_MPI_LACKS(MPI_Win_set_errhandler, MPI_Win win, MPI_Errhandler handler)
HEDDLE_MPI_LACKS(MPI_Win_get_errhandler, MPI_Win win, MPI_Errhandler *handler)
HEDDLE_MPI_LACKS(MPI_Win_create_errhandler, MPI_Win_errhandler_function *function,
                 MPI_Errhandler *handler)
HEDDLE_MPI_LACKS(MPI_Win_set_name, MPI_Win win, const char *name)
HEDDLE_MPI_LACKS(MPI_Win_get_name, MPI_Win win, char *name, int *length)
HEDDLE_MPI_LACKS(MPI_Win_set_info, MPI_Win win, MPI_Info info)
HEDDLE_MPI_LACKS(MPI_Win_get_info, MPI_Win win, MPI_Info *info)
HEDDLE_MPI_LACKS(MPI_Win_fence, int mode, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_start, MPI_Group group, int mode, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_post, MPI_Group group, int mode, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_test, MPI_Win win, int *flag)
HEDDLE_MPI_LACKS(MPI_Win_lock, int kind, int rank, int mode, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_lock_all, int mode, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_unlock, int rank, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_flush, int rank, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_flush_local, int rank, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_complete, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_wait, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_unlock_all, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_flush_all, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_flush_local_all, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Win_sync, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Put, const void *data, int count, MPI_Datatype type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Rput, const void *data, int count, MPI_Datatype type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Win win, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_Get, void *data, int count, MPI_Datatype type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Rget, void *data, int count, MPI_Datatype type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Win win, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_Accumulate, const void *data, int count, MPI_Datatype type, int rank,
                 MPI_Aint place, int target_count, MPI_Datatype target_type, MPI_Op op, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Raccumulate, const void *data, int count, MPI_Datatype type, int rank,
                 MPI_Aint place, int target_count, MPI_Datatype target_type, MPI_Op op, MPI_Win win,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_Get_accumulate, const void *data, int count, MPI_Datatype type, void *result,
                 int result_count, MPI_Datatype result_type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Op op, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Rget_accumulate, const void *data, int count, MPI_Datatype type, void *result,
                 int result_count, MPI_Datatype result_type, int rank, MPI_Aint place,
                 int target_count, MPI_Datatype target_type, MPI_Op op, MPI_Win win,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_Fetch_and_op, const void *data, void *result, MPI_Datatype type, int rank,
                 MPI_Aint place, MPI_Op op, MPI_Win win)
HEDDLE_MPI_LACKS(MPI_Compare_and_swap, const void *data, const void *compared, void *result,
                 MPI_Datatype type, int rank, MPI_Aint place, MPI_Win win)

/* MPI-IO */
#define MPI_MODE_RDONLY 32
#define MPI_MODE_RDWR 64
#define MPI_MODE_WRONLY 128
#define MPI_MODE_CREATE 256
#define MPI_MODE_EXCL 512
#define MPI_MODE_DELETE_ON_CLOSE 1024
#define MPI_MODE_UNIQUE_OPEN 2048
#define MPI_MODE_SEQUENTIAL 4096
#define MPI_MODE_APPEND 8192
#define MPI_SEEK_SET 0
#define MPI_SEEK_CUR 1
#define MPI_SEEK_END 2
#define MPI_MAX_DATAREP_STRING 128
#define MPI_DISPLACEMENT_CURRENT (-1)

typedef void MPI_File_errhandler_function(MPI_File *file, int *code, ...);

HEDDLE_MPI_LACKS(MPI_File_open, MPI_Comm comm, const char *name, int mode, MPI_Info info,
                 MPI_File *file)
HEDDLE_MPI_LACKS(MPI_File_close, MPI_File *file)
HEDDLE_MPI_LACKS(MPI_File_delete, const char *name, MPI_Info info)
HEDDLE_MPI_LACKS(MPI_File_sync, MPI_File file)
HEDDLE_MPI_LACKS(MPI_File_set_size, MPI_File file, MPI_Offset size)
HEDDLE_MPI_LACKS(MPI_File_preallocate, MPI_File file, MPI_Offset size)
HEDDLE_MPI_LACKS(MPI_File_get_size, MPI_File file, MPI_Offset *size)
HEDDLE_MPI_LACKS(MPI_File_set_info, MPI_File file, MPI_Info info)
HEDDLE_MPI_LACKS(MPI_File_get_info, MPI_File file, MPI_Info *info)
HEDDLE_MPI_LACKS(MPI_File_set_atomicity, MPI_File file, int flag)
HEDDLE_MPI_LACKS(MPI_File_set_errhandler, MPI_File file, MPI_Errhandler handler)
HEDDLE_MPI_LACKS(MPI_File_get_errhandler, MPI_File file, MPI_Errhandler *handler)
HEDDLE_MPI_LACKS(MPI_File_create_errhandler, MPI_File_errhandler_function *function,
                 MPI_Errhandler *handler)
HEDDLE_MPI_LACKS(MPI_File_get_amode, MPI_File file, int *mode)
HEDDLE_MPI_LACKS(MPI_File_get_atomicity, MPI_File file, int *flag)
HEDDLE_MPI_LACKS(MPI_File_get_group, MPI_File file, MPI_Group *group)
HEDDLE_MPI_LACKS(MPI_File_get_view, MPI_File file, MPI_Offset *start, MPI_Datatype *element,
                 MPI_Datatype *layout, char *representation)
HEDDLE_MPI_LACKS(MPI_File_get_byte_offset, MPI_File file, MPI_Offset offset, MPI_Offset *bytes)
HEDDLE_MPI_LACKS(MPI_File_get_position_shared, MPI_File file, MPI_Offset *offset)
HEDDLE_MPI_LACKS(MPI_File_get_type_extent, MPI_File file, MPI_Datatype type, MPI_Aint *extent)
HEDDLE_MPI_LACKS(MPI_File_set_view, MPI_File file, MPI_Offset start, MPI_Datatype element,
                 MPI_Datatype layout, const char *representation, MPI_Info info)
HEDDLE_MPI_LACKS(MPI_File_seek, MPI_File file, MPI_Offset offset, int whence)
HEDDLE_MPI_LACKS(MPI_File_seek_shared, MPI_File file, MPI_Offset offset, int whence)
HEDDLE_MPI_LACKS(MPI_File_get_position, MPI_File file, MPI_Offset *offset)
HEDDLE_MPI_LACKS(MPI_File_read, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_all, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_shared, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_ordered, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_at, MPI_File file, MPI_Offset offset, void *data, int count,
                 MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_at_all, MPI_File file, MPI_Offset offset, void *data, int count,
                 MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_iread, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iread_at, MPI_File file, MPI_Offset offset, void *data, int count,
                 MPI_Datatype type, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iread_all, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iread_shared, MPI_File file, void *data, int count, MPI_Datatype type,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iread_at_all, MPI_File file, MPI_Offset offset, void *data, int count,
                 MPI_Datatype type, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_read_all_begin, MPI_File file, void *data, int count, MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_read_all_end, MPI_File file, void *data, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_ordered_begin, MPI_File file, void *data, int count,
                 MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_read_ordered_end, MPI_File file, void *data, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_read_at_all_begin, MPI_File file, MPI_Offset offset, void *data,
                 int count, MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_read_at_all_end, MPI_File file, void *data, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write, MPI_File file, const void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_all, MPI_File file, const void *data, int count, MPI_Datatype type,
                 MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_shared, MPI_File file, const void *data, int count,
                 MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_ordered, MPI_File file, const void *data, int count,
                 MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_at, MPI_File file, MPI_Offset offset, const void *data, int count,
                 MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_at_all, MPI_File file, MPI_Offset offset, const void *data,
                 int count, MPI_Datatype type, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_iwrite, MPI_File file, const void *data, int count, MPI_Datatype type,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iwrite_at, MPI_File file, MPI_Offset offset, const void *data, int count,
                 MPI_Datatype type, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iwrite_all, MPI_File file, const void *data, int count, MPI_Datatype type,
                 MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iwrite_shared, MPI_File file, const void *data, int count,
                 MPI_Datatype type, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_iwrite_at_all, MPI_File file, MPI_Offset offset, const void *data,
                 int count, MPI_Datatype type, MPI_Request *request)
HEDDLE_MPI_LACKS(MPI_File_write_all_begin, MPI_File file, const void *data, int count,
                 MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_write_all_end, MPI_File file, const void *data, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_ordered_begin, MPI_File file, const void *data, int count,
                 MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_write_ordered_end, MPI_File file, const void *data, MPI_Status *status)
HEDDLE_MPI_LACKS(MPI_File_write_at_all_begin, MPI_File file, MPI_Offset offset, const void *data,
                 int count, MPI_Datatype type)
HEDDLE_MPI_LACKS(MPI_File_write_at_all_end, MPI_File file, const void *data, MPI_Status *status)

/* Intercommunicators and spawning */
#define MPI_ROOT (-4)
#define MPI_ARGV_NULL ((char **)0)
#define MPI_ERRCODES_IGNORE ((int *)0)

HEDDLE_MPI_LACKS(MPI_Intercomm_create, MPI_Comm local, int leader, MPI_Comm bridge,
                 int remote_leader, int tag, MPI_Comm *result)
HEDDLE_MPI_LACKS(MPI_Intercomm_merge, MPI_Comm comm, int high, MPI_Comm *result)
HEDDLE_MPI_LACKS(MPI_Comm_remote_size, MPI_Comm comm, int *size)
HEDDLE_MPI_LACKS(MPI_Comm_remote_group, MPI_Comm comm, MPI_Group *group)
HEDDLE_MPI_LACKS(MPI_Comm_spawn, const char *command, char **arguments, int ranks, MPI_Info info,
                 int root, MPI_Comm comm, MPI_Comm *children, int *codes)
HEDDLE_MPI_LACKS(MPI_Comm_disconnect, MPI_Comm *comm)

/* Graphs that one rank describes for others */
HEDDLE_MPI_LACKS(MPI_Graph_create, MPI_Comm comm, int nodes, const int *ends, const int *edges,
                 int reorder, MPI_Comm *result)
HEDDLE_MPI_LACKS(MPI_Graph_map, MPI_Comm comm, int nodes, const int *ends, const int *edges,
                 int *rank)
HEDDLE_MPI_LACKS(MPI_Graph_get, MPI_Comm comm, int node_room, int edge_room, int *ends, int *edges)
HEDDLE_MPI_LACKS(MPI_Graphdims_get, MPI_Comm comm, int *nodes, int *edges)
HEDDLE_MPI_LACKS(MPI_Graph_neighbors, MPI_Comm comm, int rank, int room, int *neighbors)
HEDDLE_MPI_LACKS(MPI_Graph_neighbors_count, MPI_Comm comm, int rank, int *count)
HEDDLE_MPI_LACKS(MPI_Dist_graph_create, MPI_Comm comm, int count, const int *sources,
                 const int *degrees, const int *targets, const int *weights, MPI_Info info,
                 int reorder, MPI_Comm *result)

/* Decoding a datatype */
#define MPI_COMBINER_NAMED 0
#define MPI_COMBINER_DUP 1
#define MPI_COMBINER_CONTIGUOUS 2
#define MPI_COMBINER_VECTOR 3
#define MPI_COMBINER_HVECTOR 4
#define MPI_COMBINER_INDEXED 5
#define MPI_COMBINER_HINDEXED 6
#define MPI_COMBINER_INDEXED_BLOCK 7
#define MPI_COMBINER_HINDEXED_BLOCK 8
#define MPI_COMBINER_STRUCT 9
#define MPI_COMBINER_SUBARRAY 10
#define MPI_COMBINER_DARRAY 11
#define MPI_COMBINER_F90_REAL 12
#define MPI_COMBINER_F90_COMPLEX 13
#define MPI_COMBINER_F90_INTEGER 14
#define MPI_COMBINER_RESIZED 15

HEDDLE_MPI_LACKS(MPI_Type_get_envelope, MPI_Datatype type, int *integers, int *addresses,
                 int *types, int *combiner)
HEDDLE_MPI_LACKS(MPI_Type_get_contents, MPI_Datatype type, int integer_room, int address_room,
                 int type_room, int *integers, MPI_Aint *addresses, MPI_Datatype *types)

#endif
