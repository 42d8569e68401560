#include "checks.h"

#include <stddef.h>

enum { CELLS = 128 };

/* Sends two values of the type as plain ints, and plain ints back into the type. Frees the type. */
static void try_type(const char *title, MPI_Datatype type) {
    int cells[CELLS], plain[CELLS], bytes;
    MPI_Aint lower, extent, true_lower, true_extent;
    MPI_Type_commit(&type);
    MPI_Type_size(type, &bytes);
    MPI_Type_get_extent(type, &lower, &extent);
    MPI_Type_get_true_extent(type, &true_lower, &true_extent);
    say("%s: size %d, bounds %ld %ld, true %ld %ld", title, bytes, (long)lower, (long)extent,
        (long)true_lower, (long)true_extent);

    int count = 2 * bytes / (int)sizeof(int), *middle = cells + CELLS / 4;
    fill(cells, CELLS, 1000 * rank);
    MPI_Sendrecv(middle, 2, type, next, 0, plain, count, MPI_INT, previous, 0, WORLD,
                 MPI_STATUS_IGNORE);
    say_ints("sent", plain, count);
    MPI_Request request;
    memset(cells, 0, sizeof cells);
    MPI_Irecv(middle, 2, type, previous, 1, WORLD, &request);
    MPI_Type_free(&type); /* the receive still needs it */
    MPI_Send(plain, count, MPI_INT, next, 1, WORLD);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    say_ints("received", cells, CELLS);
}

/* For a type that differs from rank to rank. Frees it. */
static void say_own_part(MPI_Datatype type) {
    int cells[CELLS], packed[CELLS], position = 0;
    MPI_Count bounds[4];
    fill(cells, CELLS, 0);
    MPI_Type_commit(&type);
    MPI_Pack(cells, 1, type, packed, sizeof packed, &position, WORLD);
    say_ints("own part", packed, position / (int)sizeof(int));
    MPI_Type_get_extent_x(type, &bounds[0], &bounds[1]);
    MPI_Type_get_true_extent_x(type, &bounds[2], &bounds[3]);
    say("bounds %d %d, true %d %d", (int)bounds[0], (int)bounds[1], (int)bounds[2], (int)bounds[3]);
    MPI_Type_free(&type);
}

static void check_constructors(void) {
    const int lengths[] = {2, 0, 1}, places[] = {5, 9, 1};
    const MPI_Aint bytes[] = {24, 0, -8};
    const int sizes[] = {3, 4, 4}, parts[] = {2, 2, 1}, starts[] = {1, 0, 2};
    MPI_Datatype type, column, narrow;
    MPI_Type_contiguous(3, MPI_INT, &type);
    try_type("contiguous", type);
    MPI_Type_vector(3, 2, -4, MPI_INT, &type);
    try_type("vector", type);
    MPI_Type_create_hvector(2, 1, 20, MPI_INT, &type);
    try_type("hvector", type);
    MPI_Type_indexed(3, lengths, places, MPI_INT, &type);
    try_type("indexed", type);
    MPI_Type_create_hindexed(3, lengths, bytes, MPI_INT, &type);
    try_type("hindexed", type);
    MPI_Type_create_indexed_block(3, 2, places, MPI_INT, &type);
    try_type("indexed block", type);
    MPI_Type_create_hindexed_block(3, 1, bytes, MPI_INT, &type);
    try_type("hindexed block", type);
    MPI_Type_create_subarray(3, sizes, parts, starts, MPI_ORDER_C, MPI_INT, &type);
    try_type("subarray", type);
    MPI_Type_create_subarray(3, sizes, parts, starts, MPI_ORDER_FORTRAN, MPI_INT, &type);
    try_type("fortran subarray", type);
    for (int order = 0; order < 2; order++) {
        MPI_Type_create_darray(4, rank % 4, 2, (const int[]){5, 7},
                               (const int[]){MPI_DISTRIBUTE_BLOCK, MPI_DISTRIBUTE_CYCLIC},
                               (const int[]){MPI_DISTRIBUTE_DFLT_DARG, 2}, (const int[]){2, 2},
                               order ? MPI_ORDER_FORTRAN : MPI_ORDER_C, MPI_INT, &type);
        say_own_part(type);
    }
    MPI_Type_vector(3, 1, 8, MPI_INT, &column);
    MPI_Type_create_resized(column, 0, sizeof(int), &narrow);
    MPI_Type_contiguous(2, narrow, &type);
    try_type("nested", type);
    MPI_Type_dup(narrow, &type);
    try_type("resized", type);
    MPI_Type_free(&narrow);
    MPI_Type_free(&column);
}

static void check_transposition(void) {
    int matrix[2 * MOST_RANKS], own[2] = {rank, 100 + rank};
    MPI_Datatype column, narrow;
    MPI_Type_vector(2, 1, size, MPI_INT, &column);
    MPI_Type_create_resized(column, 0, sizeof(int), &narrow);
    MPI_Type_commit(&narrow);
    MPI_Allgather(own, 2, MPI_INT, matrix, 1, narrow, WORLD);
    say_ints("columns", matrix, 2 * size);
    MPI_Scatter(matrix, 1, narrow, own, 2, MPI_INT, 1, WORLD);
    say_ints("column", own, 2);
    MPI_Type_free(&narrow);
    MPI_Type_free(&column);
}

typedef struct {
    double place[2];
    int number;
    char kind;
} particle;

static void check_structs_and_packing(void) {
    const int lengths[] = {2, 1, 1};
    const MPI_Datatype types[] = {MPI_DOUBLE, MPI_INT, MPI_CHAR};
    MPI_Aint places[] = {offsetof(particle, place), offsetof(particle, number),
                         offsetof(particle, kind)},
             lower, extent;
    MPI_Datatype type, absolute;
    MPI_Status status;
    MPI_Type_create_struct(3, lengths, places, types, &type);
    MPI_Type_commit(&type);
    MPI_Type_get_extent(type, &lower, &extent);
    particle own[2] = {{{rank, 0.5}, 7, 'a'}, {{-rank, 1.5}, rank, 'b'}}, got[2] = {0};

    char packed[128], unpacked[128];
    int position = 0, room, first, count, elements;
    MPI_Pack_size(2, type, WORLD, &room);
    MPI_Pack(&rank, 1, MPI_INT, packed, sizeof packed, &position, WORLD);
    MPI_Pack(own, 2, type, packed, sizeof packed, &position, WORLD);
    MPI_Sendrecv(packed, position, MPI_PACKED, next, 2, unpacked, sizeof unpacked, MPI_PACKED,
                 previous, 2, WORLD, &status);
    position = 0;
    MPI_Unpack(unpacked, sizeof unpacked, &position, &first, 1, MPI_INT, WORLD);
    MPI_Unpack(unpacked, sizeof unpacked, &position, got, 2, type, WORLD);
    say("extent %ld, room %d, unpacked %d %g %d %c", (long)extent, room >= 42, first,
        got[1].place[0], got[1].number, got[1].kind);

    MPI_Get_address(own[1].place, &places[0]);
    MPI_Get_address(&own[0].number, &places[1]);
    MPI_Type_create_struct(2, lengths, places, types, &absolute);
    MPI_Type_commit(&absolute);
    MPI_Sendrecv(MPI_BOTTOM, 1, absolute, next, 3, got, 2, type, previous, 3, WORLD, &status);
    MPI_Get_count(&status, type, &count);
    MPI_Get_elements(&status, type, &elements);
    say("part of a value: %g %d, count undefined %d, elements %d", got[0].place[1], got[0].number,
        count == MPI_UNDEFINED, elements);
    MPI_Count wide_elements;
    MPI_Get_elements_x(&status, type, &wide_elements);
    say("elements %lld", (long long)wide_elements);
    MPI_Type_free(&absolute);
    MPI_Type_free(&type);
}

void check_datatypes(void) {
    check_constructors();
    check_transposition();
    check_structs_and_packing();
}
