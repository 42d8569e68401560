/* The part of MPI 3.1 that Heddle's emulator provides; docs/guides/emulate.md lists what it lacks.
 * Only heddle-mpicc and heddle-mpicxx put this file's folder on the include path. */
#ifndef HEDDLE_MPI_H
#define HEDDLE_MPI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MPI_VERSION 3
#define MPI_SUBVERSION 1
#define HEDDLE_MPI 1

/* A handle has its kind in the top byte and a number below. Every null handle is 0. */
typedef int MPI_Comm;
typedef int MPI_Datatype;
typedef int MPI_Errhandler;
typedef int MPI_File;
typedef int MPI_Group;
typedef int MPI_Info;
typedef int MPI_Message;
typedef int MPI_Op;
typedef int MPI_Request;
typedef int MPI_Win;

typedef ptrdiff_t MPI_Aint;
typedef long long MPI_Count;
typedef long long MPI_Offset;
typedef int MPI_Fint;

typedef struct MPI_Status {
    int MPI_SOURCE, MPI_TAG, MPI_ERROR;
    int heddle_cancelled;
    size_t heddle_bytes;
} MPI_Status;

typedef void MPI_User_function(void *in, void *inout, int *count, MPI_Datatype *type);
typedef void MPI_Comm_errhandler_function(MPI_Comm *comm, int *code, ...);
typedef int MPI_Comm_copy_attr_function(MPI_Comm comm, int key, void *state, void *value,
                                        void *copy, int *flag);
typedef int MPI_Comm_delete_attr_function(MPI_Comm comm, int key, void *value, void *state);

#define MPI_COMM_NULL 0
#define MPI_DATATYPE_NULL 0
#define MPI_ERRHANDLER_NULL 0
#define MPI_FILE_NULL 0
#define MPI_GROUP_NULL 0
#define MPI_INFO_NULL 0
#define MPI_MESSAGE_NULL 0
#define MPI_OP_NULL 0
#define MPI_REQUEST_NULL 0
#define MPI_WIN_NULL 0

#define MPI_COMM_WORLD 0x01000001
#define MPI_COMM_SELF 0x01000002
#define MPI_GROUP_EMPTY 0x02000001
#define MPI_ERRORS_ARE_FATAL 0x05000001
#define MPI_ERRORS_RETURN 0x05000002
#define MPI_INFO_ENV 0x06000001
#define MPI_MESSAGE_NO_PROC 0x07000001

#define MPI_CHAR 0x03000001
#define MPI_SIGNED_CHAR 0x03000002
#define MPI_UNSIGNED_CHAR 0x03000003
#define MPI_BYTE 0x03000004
#define MPI_PACKED 0x03000005
#define MPI_WCHAR 0x03000006
#define MPI_SHORT 0x03000007
#define MPI_UNSIGNED_SHORT 0x03000008
#define MPI_INT 0x03000009
#define MPI_UNSIGNED 0x0300000A
#define MPI_LONG 0x0300000B
#define MPI_UNSIGNED_LONG 0x0300000C
#define MPI_LONG_LONG 0x0300000D
#define MPI_UNSIGNED_LONG_LONG 0x0300000E
#define MPI_FLOAT 0x0300000F
#define MPI_DOUBLE 0x03000010
#define MPI_LONG_DOUBLE 0x03000011
#define MPI_INT8_T 0x03000012
#define MPI_INT16_T 0x03000013
#define MPI_INT32_T 0x03000014
#define MPI_INT64_T 0x03000015
#define MPI_UINT8_T 0x03000016
#define MPI_UINT16_T 0x03000017
#define MPI_UINT32_T 0x03000018
#define MPI_UINT64_T 0x03000019
#define MPI_C_BOOL 0x0300001A
#define MPI_C_FLOAT_COMPLEX 0x0300001B
#define MPI_C_DOUBLE_COMPLEX 0x0300001C
#define MPI_C_LONG_DOUBLE_COMPLEX 0x0300001D
#define MPI_AINT 0x0300001E
#define MPI_OFFSET 0x0300001F
#define MPI_COUNT 0x03000020
#define MPI_FLOAT_INT 0x03000021
#define MPI_DOUBLE_INT 0x03000022
#define MPI_LONG_INT 0x03000023
#define MPI_2INT 0x03000024
#define MPI_SHORT_INT 0x03000025
#define MPI_LONG_DOUBLE_INT 0x03000026
#define MPI_LONG_LONG_INT MPI_LONG_LONG
#define MPI_C_COMPLEX MPI_C_FLOAT_COMPLEX
#define MPI_CXX_BOOL MPI_C_BOOL
#define MPI_CXX_FLOAT_COMPLEX MPI_C_FLOAT_COMPLEX
#define MPI_CXX_DOUBLE_COMPLEX MPI_C_DOUBLE_COMPLEX
#define MPI_CXX_LONG_DOUBLE_COMPLEX MPI_C_LONG_DOUBLE_COMPLEX

/* Fortran's types, which C programs sometimes name */
#define MPI_CHARACTER MPI_CHAR
#define MPI_LOGICAL MPI_INT
#define MPI_INTEGER MPI_INT
#define MPI_INTEGER1 MPI_INT8_T
#define MPI_INTEGER2 MPI_INT16_T
#define MPI_INTEGER4 MPI_INT32_T
#define MPI_INTEGER8 MPI_INT64_T
#define MPI_REAL MPI_FLOAT
#define MPI_REAL4 MPI_FLOAT
#define MPI_REAL8 MPI_DOUBLE
#define MPI_DOUBLE_PRECISION MPI_DOUBLE
#define MPI_COMPLEX MPI_C_FLOAT_COMPLEX
#define MPI_COMPLEX8 MPI_C_FLOAT_COMPLEX
#define MPI_COMPLEX16 MPI_C_DOUBLE_COMPLEX
#define MPI_DOUBLE_COMPLEX MPI_C_DOUBLE_COMPLEX
#define MPI_2INTEGER MPI_2INT

#define MPI_MAX 0x04000001
#define MPI_MIN 0x04000002
#define MPI_SUM 0x04000003
#define MPI_PROD 0x04000004
#define MPI_LAND 0x04000005
#define MPI_BAND 0x04000006
#define MPI_LOR 0x04000007
#define MPI_BOR 0x04000008
#define MPI_LXOR 0x04000009
#define MPI_BXOR 0x0400000A
#define MPI_MAXLOC 0x0400000B
#define MPI_MINLOC 0x0400000C
#define MPI_REPLACE 0x0400000D
#define MPI_NO_OP 0x0400000E

#define MPI_KEYVAL_INVALID 0
#define MPI_TAG_UB 0x08000001
#define MPI_HOST 0x08000002
#define MPI_IO 0x08000003
#define MPI_WTIME_IS_GLOBAL 0x08000004
#define MPI_UNIVERSE_SIZE 0x08000005
#define MPI_APPNUM 0x08000006

#define MPI_SUCCESS 0
#define MPI_ERR_BUFFER 1
#define MPI_ERR_COUNT 2
#define MPI_ERR_TYPE 3
#define MPI_ERR_TAG 4
#define MPI_ERR_COMM 5
#define MPI_ERR_RANK 6
#define MPI_ERR_REQUEST 7
#define MPI_ERR_ROOT 8
#define MPI_ERR_GROUP 9
#define MPI_ERR_OP 10
#define MPI_ERR_TOPOLOGY 11
#define MPI_ERR_DIMS 12
#define MPI_ERR_ARG 13
#define MPI_ERR_UNKNOWN 14
#define MPI_ERR_TRUNCATE 15
#define MPI_ERR_OTHER 16
#define MPI_ERR_INTERN 17
#define MPI_ERR_IN_STATUS 18
#define MPI_ERR_PENDING 19
#define MPI_ERR_KEYVAL 20
#define MPI_ERR_NO_MEM 21
#define MPI_ERR_INFO 22
#define MPI_ERR_LASTCODE 57 /* mpi_lacking.h has those between */

#define MPI_ANY_SOURCE (-1)
#define MPI_ANY_TAG (-1)
#define MPI_PROC_NULL (-2)
#define MPI_UNDEFINED (-32766)
#define MPI_BOTTOM ((void *)0)
#define MPI_IN_PLACE ((void *)1)
#define MPI_STATUS_IGNORE ((MPI_Status *)0)
#define MPI_STATUSES_IGNORE ((MPI_Status *)0)
#define MPI_UNWEIGHTED ((int *)2)
#define MPI_WEIGHTS_EMPTY ((int *)3)
#define MPI_COMM_NULL_COPY_FN ((MPI_Comm_copy_attr_function *)0)
#define MPI_COMM_NULL_DELETE_FN ((MPI_Comm_delete_attr_function *)0)

#define MPI_BSEND_OVERHEAD 128
#define MPI_MAX_ERROR_STRING 256
#define MPI_MAX_INFO_KEY 255
#define MPI_MAX_INFO_VAL 1024
#define MPI_MAX_LIBRARY_VERSION_STRING 256
#define MPI_MAX_OBJECT_NAME 64
#define MPI_MAX_PROCESSOR_NAME 256

#define MPI_THREAD_SINGLE 0
#define MPI_THREAD_FUNNELED 1
#define MPI_THREAD_SERIALIZED 2
#define MPI_THREAD_MULTIPLE 3

#define MPI_IDENT 0
#define MPI_CONGRUENT 1
#define MPI_SIMILAR 2
#define MPI_UNEQUAL 3

#define MPI_ORDER_C 0
#define MPI_ORDER_FORTRAN 1

#define MPI_DISTRIBUTE_BLOCK 0
#define MPI_DISTRIBUTE_CYCLIC 1
#define MPI_DISTRIBUTE_NONE 2
#define MPI_DISTRIBUTE_DFLT_DARG (-1)

#define MPI_CART 1
#define MPI_GRAPH 2
#define MPI_DIST_GRAPH 3
#define MPI_COMM_TYPE_SHARED 0

#define MPI_Aint_add(address, offset) ((MPI_Aint)(address) + (MPI_Aint)(offset))
#define MPI_Aint_diff(a, b) ((MPI_Aint)(a) - (MPI_Aint)(b))
#define MPI_Comm_c2f(handle) (handle)
#define MPI_Comm_f2c(handle) (handle)
#define MPI_Type_c2f(handle) (handle)
#define MPI_Type_f2c(handle) (handle)
#define MPI_Group_c2f(handle) (handle)
#define MPI_Group_f2c(handle) (handle)
#define MPI_Op_c2f(handle) (handle)
#define MPI_Op_f2c(handle) (handle)
#define MPI_Request_c2f(handle) (handle)
#define MPI_Request_f2c(handle) (handle)
#define MPI_Info_c2f(handle) (handle)
#define MPI_Info_f2c(handle) (handle)
#define MPI_Errhandler_c2f(handle) (handle)
#define MPI_Errhandler_f2c(handle) (handle)
#define MPI_Message_c2f(handle) (handle)
#define MPI_Message_f2c(handle) (handle)
#define MPI_File_c2f(handle) (handle)
#define MPI_File_f2c(handle) (handle)
#define MPI_Win_c2f(handle) (handle)
#define MPI_Win_f2c(handle) (handle)

/* Heddle's own: names the computation that follows in reports and timelines. NULL ends the region.
 */
int MPIX_Heddle_region(const char *name);

/* The environment */
int MPI_Init(int *argc, char ***argv);
int MPI_Init_thread(int *argc, char ***argv, int required, int *provided);
int MPI_Initialized(int *flag);
int MPI_Finalized(int *flag);
int MPI_Is_thread_main(int *flag);
int MPI_Query_thread(int *provided);
int MPI_Finalize(void);
int MPI_Abort(MPI_Comm comm, int code);
double MPI_Wtime(void);
double MPI_Wtick(void);
int MPI_Get_version(int *version, int *subversion);
int MPI_Get_library_version(char *name, int *length);
int MPI_Get_processor_name(char *name, int *length);
int MPI_Alloc_mem(MPI_Aint bytes, MPI_Info info, void *address);
int MPI_Free_mem(void *memory);
int MPI_Pcontrol(int level, ...);
int MPI_Error_string(int code, char *text, int *length);
int MPI_Error_class(int code, int *error_class);
int MPI_Comm_create_errhandler(MPI_Comm_errhandler_function *function, MPI_Errhandler *handler);
int MPI_Comm_set_errhandler(MPI_Comm comm, MPI_Errhandler handler);
int MPI_Comm_get_errhandler(MPI_Comm comm, MPI_Errhandler *handler);
int MPI_Comm_call_errhandler(MPI_Comm comm, int code);
int MPI_Errhandler_free(MPI_Errhandler *handler);
int MPI_Info_create(MPI_Info *info);
int MPI_Info_free(MPI_Info *info);
int MPI_Info_dup(MPI_Info info, MPI_Info *copy);
int MPI_Info_set(MPI_Info info, const char *key, const char *value);
int MPI_Info_get(MPI_Info info, const char *key, int room, char *value, int *flag);
int MPI_Info_get_valuelen(MPI_Info info, const char *key, int *length, int *flag);
int MPI_Info_get_nkeys(MPI_Info info, int *count);
int MPI_Info_get_nthkey(MPI_Info info, int index, char *key);
int MPI_Info_delete(MPI_Info info, const char *key);

/* Point to point */
int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm);
int MPI_Ssend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm);
int MPI_Bsend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm);
int MPI_Rsend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm);
int MPI_Isend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request);
int MPI_Issend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
               MPI_Request *request);
int MPI_Ibsend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
               MPI_Request *request);
int MPI_Irsend(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
               MPI_Request *request);
int MPI_Send_init(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                  MPI_Request *request);
int MPI_Ssend_init(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Bsend_init(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Rsend_init(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Recv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status);
int MPI_Irecv(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
              MPI_Request *request);
int MPI_Recv_init(void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                  MPI_Request *request);
int MPI_Sendrecv(const void *send, int send_count, MPI_Datatype send_type, int to, int send_tag,
                 void *receive, int receive_count, MPI_Datatype receive_type, int from,
                 int receive_tag, MPI_Comm comm, MPI_Status *status);
int MPI_Sendrecv_replace(void *buffer, int count, MPI_Datatype type, int to, int send_tag, int from,
                         int receive_tag, MPI_Comm comm, MPI_Status *status);
int MPI_Buffer_attach(void *buffer, int bytes);
int MPI_Buffer_detach(void *address, int *bytes);
int MPI_Probe(int from, int tag, MPI_Comm comm, MPI_Status *status);
int MPI_Iprobe(int from, int tag, MPI_Comm comm, int *flag, MPI_Status *status);
int MPI_Mprobe(int from, int tag, MPI_Comm comm, MPI_Message *message, MPI_Status *status);
int MPI_Improbe(int from, int tag, MPI_Comm comm, int *flag, MPI_Message *message,
                MPI_Status *status);
int MPI_Mrecv(void *buffer, int count, MPI_Datatype type, MPI_Message *message, MPI_Status *status);
int MPI_Imrecv(void *buffer, int count, MPI_Datatype type, MPI_Message *message,
               MPI_Request *request);
int MPI_Get_count(const MPI_Status *status, MPI_Datatype type, int *count);
int MPI_Get_elements(const MPI_Status *status, MPI_Datatype type, int *count);
int MPI_Get_elements_x(const MPI_Status *status, MPI_Datatype type, MPI_Count *count);

/* Requests */
int MPI_Start(MPI_Request *request);
int MPI_Cancel(MPI_Request *request);
int MPI_Request_free(MPI_Request *request);
int MPI_Startall(int count, MPI_Request *requests);
int MPI_Wait(MPI_Request *request, MPI_Status *status);
int MPI_Waitall(int count, MPI_Request *requests, MPI_Status *statuses);
int MPI_Waitany(int count, MPI_Request *requests, int *index, MPI_Status *status);
int MPI_Waitsome(int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses);
int MPI_Testsome(int count, MPI_Request *requests, int *done, int *indices, MPI_Status *statuses);
int MPI_Test(MPI_Request *request, int *flag, MPI_Status *status);
int MPI_Testall(int count, MPI_Request *requests, int *flag, MPI_Status *statuses);
int MPI_Testany(int count, MPI_Request *requests, int *index, int *flag, MPI_Status *status);
int MPI_Request_get_status(MPI_Request request, int *flag, MPI_Status *status);
int MPI_Test_cancelled(const MPI_Status *status, int *flag);

/* Collectives */
int MPI_Barrier(MPI_Comm comm);
int MPI_Bcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm);
int MPI_Gather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
               int receive_count, MPI_Datatype receive_type, int root, MPI_Comm comm);
int MPI_Scatter(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                int receive_count, MPI_Datatype receive_type, int root, MPI_Comm comm);
int MPI_Gatherv(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                const int *receive_counts, const int *receive_places, MPI_Datatype receive_type,
                int root, MPI_Comm comm);
int MPI_Scatterv(const void *send, const int *send_counts, const int *send_places,
                 MPI_Datatype send_type, void *receive, int receive_count,
                 MPI_Datatype receive_type, int root, MPI_Comm comm);
int MPI_Allgather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                  int receive_count, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Alltoall(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                 int receive_count, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Neighbor_allgather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                           int receive_count, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Neighbor_alltoall(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                          int receive_count, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Allgatherv(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                   const int *receive_counts, const int *receive_places, MPI_Datatype receive_type,
                   MPI_Comm comm);
int MPI_Neighbor_allgatherv(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                            const int *receive_counts, const int *receive_places,
                            MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Alltoallv(const void *send, const int *send_counts, const int *send_places,
                  MPI_Datatype send_type, void *receive, const int *receive_counts,
                  const int *receive_places, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Neighbor_alltoallv(const void *send, const int *send_counts, const int *send_places,
                           MPI_Datatype send_type, void *receive, const int *receive_counts,
                           const int *receive_places, MPI_Datatype receive_type, MPI_Comm comm);
int MPI_Alltoallw(const void *send, const int *send_counts, const int *send_places,
                  const MPI_Datatype *send_types, void *receive, const int *receive_counts,
                  const int *receive_places, const MPI_Datatype *receive_types, MPI_Comm comm);
int MPI_Neighbor_alltoallw(const void *send, const int *send_counts, const MPI_Aint *send_places,
                           const MPI_Datatype *send_types, void *receive, const int *receive_counts,
                           const MPI_Aint *receive_places, const MPI_Datatype *receive_types,
                           MPI_Comm comm);
int MPI_Reduce(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm);
int MPI_Allreduce(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm);
int MPI_Scan(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
             MPI_Comm comm);
int MPI_Exscan(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
               MPI_Comm comm);
int MPI_Reduce_scatter_block(const void *send, void *receive, int count, MPI_Datatype type,
                             MPI_Op op, MPI_Comm comm);
int MPI_Reduce_scatter(const void *send, void *receive, const int *counts, MPI_Datatype type,
                       MPI_Op op, MPI_Comm comm);

/* Non-blocking collectives */
int MPI_Ibarrier(MPI_Comm comm, MPI_Request *request);
int MPI_Ibcast(void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm,
               MPI_Request *request);
int MPI_Igather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                int receive_count, MPI_Datatype receive_type, int root, MPI_Comm comm,
                MPI_Request *request);
int MPI_Iscatter(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                 int receive_count, MPI_Datatype receive_type, int root, MPI_Comm comm,
                 MPI_Request *request);
int MPI_Igatherv(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                 const int *receive_counts, const int *receive_places, MPI_Datatype receive_type,
                 int root, MPI_Comm comm, MPI_Request *request);
int MPI_Iscatterv(const void *send, const int *send_counts, const int *send_places,
                  MPI_Datatype send_type, void *receive, int receive_count,
                  MPI_Datatype receive_type, int root, MPI_Comm comm, MPI_Request *request);
int MPI_Iallgather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                   int receive_count, MPI_Datatype receive_type, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Ialltoall(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                  int receive_count, MPI_Datatype receive_type, MPI_Comm comm,
                  MPI_Request *request);
int MPI_Ineighbor_allgather(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                            int receive_count, MPI_Datatype receive_type, MPI_Comm comm,
                            MPI_Request *request);
int MPI_Ineighbor_alltoall(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                           int receive_count, MPI_Datatype receive_type, MPI_Comm comm,
                           MPI_Request *request);
int MPI_Iallgatherv(const void *send, int send_count, MPI_Datatype send_type, void *receive,
                    const int *receive_counts, const int *receive_places, MPI_Datatype receive_type,
                    MPI_Comm comm, MPI_Request *request);
int MPI_Ineighbor_allgatherv(const void *send, int send_count, MPI_Datatype send_type,
                             void *receive, const int *receive_counts, const int *receive_places,
                             MPI_Datatype receive_type, MPI_Comm comm, MPI_Request *request);
int MPI_Ialltoallv(const void *send, const int *send_counts, const int *send_places,
                   MPI_Datatype send_type, void *receive, const int *receive_counts,
                   const int *receive_places, MPI_Datatype receive_type, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Ineighbor_alltoallv(const void *send, const int *send_counts, const int *send_places,
                            MPI_Datatype send_type, void *receive, const int *receive_counts,
                            const int *receive_places, MPI_Datatype receive_type, MPI_Comm comm,
                            MPI_Request *request);
int MPI_Ialltoallw(const void *send, const int *send_counts, const int *send_places,
                   const MPI_Datatype *send_types, void *receive, const int *receive_counts,
                   const int *receive_places, const MPI_Datatype *receive_types, MPI_Comm comm,
                   MPI_Request *request);
int MPI_Ineighbor_alltoallw(const void *send, const int *send_counts, const MPI_Aint *send_places,
                            const MPI_Datatype *send_types, void *receive,
                            const int *receive_counts, const MPI_Aint *receive_places,
                            const MPI_Datatype *receive_types, MPI_Comm comm, MPI_Request *request);
int MPI_Ireduce(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op, int root,
                MPI_Comm comm, MPI_Request *request);
int MPI_Iallreduce(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, MPI_Request *request);
int MPI_Iscan(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
              MPI_Comm comm, MPI_Request *request);
int MPI_Iexscan(const void *send, void *receive, int count, MPI_Datatype type, MPI_Op op,
                MPI_Comm comm, MPI_Request *request);
int MPI_Ireduce_scatter_block(const void *send, void *receive, int count, MPI_Datatype type,
                              MPI_Op op, MPI_Comm comm, MPI_Request *request);
int MPI_Ireduce_scatter(const void *send, void *receive, const int *counts, MPI_Datatype type,
                        MPI_Op op, MPI_Comm comm, MPI_Request *request);

/* Operations */
int MPI_Op_create(MPI_User_function *function, int commutes, MPI_Op *op);
int MPI_Op_free(MPI_Op *op);
int MPI_Op_commutative(MPI_Op op, int *commutes);
int MPI_Reduce_local(const void *in, void *inout, int count, MPI_Datatype type, MPI_Op op);

/* Datatypes */
int MPI_Type_contiguous(int count, MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_vector(int count, int length, int stride, MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_create_hvector(int count, int length, MPI_Aint stride, MPI_Datatype old,
                            MPI_Datatype *type);
int MPI_Type_indexed(int count, const int *lengths, const int *places, MPI_Datatype old,
                     MPI_Datatype *type);
int MPI_Type_create_hindexed(int count, const int *lengths, const MPI_Aint *places,
                             MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_create_indexed_block(int count, int length, const int *places, MPI_Datatype old,
                                  MPI_Datatype *type);
int MPI_Type_create_hindexed_block(int count, int length, const MPI_Aint *places, MPI_Datatype old,
                                   MPI_Datatype *type);
int MPI_Type_create_struct(int count, const int *lengths, const MPI_Aint *places,
                           const MPI_Datatype *types, MPI_Datatype *type);
int MPI_Type_create_subarray(int dimensions, const int *sizes, const int *lengths,
                             const int *starts, int order, MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_create_darray(int size, int rank, int dimensions, const int *sizes,
                           const int *distributions, const int *block_lengths, const int *grid,
                           int order, MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_create_resized(MPI_Datatype old, MPI_Aint lower, MPI_Aint extent, MPI_Datatype *type);
int MPI_Type_dup(MPI_Datatype old, MPI_Datatype *type);
int MPI_Type_commit(MPI_Datatype *type);
int MPI_Type_free(MPI_Datatype *type);
int MPI_Type_size(MPI_Datatype type, int *bytes);
int MPI_Type_size_x(MPI_Datatype type, MPI_Count *bytes);
int MPI_Type_get_extent(MPI_Datatype type, MPI_Aint *lower, MPI_Aint *extent);
int MPI_Type_get_true_extent(MPI_Datatype type, MPI_Aint *lower, MPI_Aint *extent);
int MPI_Type_get_extent_x(MPI_Datatype type, MPI_Count *lower, MPI_Count *extent);
int MPI_Type_get_true_extent_x(MPI_Datatype type, MPI_Count *lower, MPI_Count *extent);
int MPI_Type_set_name(MPI_Datatype type, const char *name);
int MPI_Type_get_name(MPI_Datatype type, char *name, int *length);
int MPI_Get_address(const void *location, MPI_Aint *address);
int MPI_Pack(const void *buffer, int count, MPI_Datatype type, void *packed, int bytes,
             int *position, MPI_Comm comm);
int MPI_Unpack(const void *packed, int bytes, int *position, void *buffer, int count,
               MPI_Datatype type, MPI_Comm comm);
int MPI_Pack_size(int count, MPI_Datatype type, MPI_Comm comm, int *bytes);

/* Groups */
int MPI_Group_size(MPI_Group group, int *size);
int MPI_Group_rank(MPI_Group group, int *rank);
int MPI_Group_incl(MPI_Group group, int count, const int *ranks, MPI_Group *result);
int MPI_Group_excl(MPI_Group group, int count, const int *ranks, MPI_Group *result);
int MPI_Group_range_incl(MPI_Group group, int count, int ranges[][3], MPI_Group *result);
int MPI_Group_range_excl(MPI_Group group, int count, int ranges[][3], MPI_Group *result);
int MPI_Group_union(MPI_Group first, MPI_Group second, MPI_Group *result);
int MPI_Group_intersection(MPI_Group first, MPI_Group second, MPI_Group *result);
int MPI_Group_difference(MPI_Group first, MPI_Group second, MPI_Group *result);
int MPI_Group_translate_ranks(MPI_Group from, int count, const int *ranks, MPI_Group to,
                              int *translated);
int MPI_Group_compare(MPI_Group first, MPI_Group second, int *result);
int MPI_Group_free(MPI_Group *group);

/* Communicators */
int MPI_Comm_size(MPI_Comm comm, int *size);
int MPI_Comm_rank(MPI_Comm comm, int *rank);
int MPI_Comm_group(MPI_Comm comm, MPI_Group *group);
int MPI_Comm_compare(MPI_Comm first, MPI_Comm second, int *result);
int MPI_Comm_test_inter(MPI_Comm comm, int *flag);
int MPI_Comm_get_parent(MPI_Comm *parent);
int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *result);
int MPI_Comm_dup_with_info(MPI_Comm comm, MPI_Info info, MPI_Comm *result);
int MPI_Comm_idup(MPI_Comm comm, MPI_Comm *result, MPI_Request *request);
int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *result);
int MPI_Comm_split_type(MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm *result);
int MPI_Comm_create(MPI_Comm comm, MPI_Group group, MPI_Comm *result);
int MPI_Comm_create_group(MPI_Comm comm, MPI_Group group, int tag, MPI_Comm *result);
int MPI_Comm_free(MPI_Comm *comm);
int MPI_Comm_set_name(MPI_Comm comm, const char *name);
int MPI_Comm_get_name(MPI_Comm comm, char *name, int *length);
int MPI_Comm_set_info(MPI_Comm comm, MPI_Info info);
int MPI_Comm_get_info(MPI_Comm comm, MPI_Info *info);
int MPI_Comm_create_keyval(MPI_Comm_copy_attr_function *on_copy,
                           MPI_Comm_delete_attr_function *on_delete, int *key, void *state);
int MPI_Comm_free_keyval(int *key);
int MPI_Comm_set_attr(MPI_Comm comm, int key, void *value);
int MPI_Comm_get_attr(MPI_Comm comm, int key, void *value, int *flag);
int MPI_Comm_delete_attr(MPI_Comm comm, int key);
int MPI_COMM_DUP_FN(MPI_Comm comm, int key, void *state, void *value, void *copy, int *flag);

/* Topologies */
int MPI_Dims_create(int ranks, int dimensions, int *sizes);
int MPI_Cart_create(MPI_Comm comm, int dimensions, const int *sizes, const int *periodic,
                    int reorder, MPI_Comm *result);
int MPI_Cart_map(MPI_Comm comm, int dimensions, const int *sizes, const int *periodic, int *rank);
int MPI_Cart_sub(MPI_Comm comm, const int *kept, MPI_Comm *result);
int MPI_Cartdim_get(MPI_Comm comm, int *dimensions);
int MPI_Cart_get(MPI_Comm comm, int room, int *sizes, int *periodic, int *coordinates);
int MPI_Cart_rank(MPI_Comm comm, const int *coordinates, int *rank);
int MPI_Cart_coords(MPI_Comm comm, int rank, int room, int *coordinates);
int MPI_Cart_shift(MPI_Comm comm, int dimension, int distance, int *from, int *to);
int MPI_Topo_test(MPI_Comm comm, int *kind);
int MPI_Dist_graph_create_adjacent(MPI_Comm comm, int in_degree, const int *sources,
                                   const int *source_weights, int out_degree, const int *targets,
                                   const int *target_weights, MPI_Info info, int reorder,
                                   MPI_Comm *result);
int MPI_Dist_graph_neighbors_count(MPI_Comm comm, int *in_degree, int *out_degree, int *weighted);
int MPI_Dist_graph_neighbors(MPI_Comm comm, int source_room, int *sources, int *source_weights,
                             int target_room, int *targets, int *target_weights);

/* The names of MPI 1, which old programs still use */
#define MPI_Address MPI_Get_address
#define MPI_Type_struct MPI_Type_create_struct
#define MPI_Type_hvector MPI_Type_create_hvector
#define MPI_Type_hindexed MPI_Type_create_hindexed
#define MPI_Errhandler_create MPI_Comm_create_errhandler
#define MPI_Errhandler_set MPI_Comm_set_errhandler
#define MPI_Errhandler_get MPI_Comm_get_errhandler
#define MPI_Keyval_create MPI_Comm_create_keyval
#define MPI_Keyval_free MPI_Comm_free_keyval
#define MPI_Attr_put MPI_Comm_set_attr
#define MPI_Attr_get MPI_Comm_get_attr
#define MPI_Attr_delete MPI_Comm_delete_attr
#define MPI_NULL_COPY_FN MPI_COMM_NULL_COPY_FN
#define MPI_NULL_DELETE_FN MPI_COMM_NULL_DELETE_FN
#define MPI_DUP_FN MPI_COMM_DUP_FN
typedef MPI_Comm_copy_attr_function MPI_Copy_function;
typedef MPI_Comm_delete_attr_function MPI_Delete_function;
typedef MPI_Comm_errhandler_function MPI_Handler_function;
int MPI_Type_extent(MPI_Datatype type, MPI_Aint *extent);
int MPI_Type_lb(MPI_Datatype type, MPI_Aint *lower);
int MPI_Type_ub(MPI_Datatype type, MPI_Aint *upper);

#include "mpi_lacking.h"

#ifdef __cplusplus
}
#endif

#endif
