#include "emulator/mpi/datatypes.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    const char *name;
    size_t bytes, alignment;
    size_t index_offset, extent; /* of a pair of a value and an int, as MPI_MAXLOC takes */
    MPI_Datatype handle;
} predefined;

#define BASIC(handle, T)                                                                           \
    { #handle, sizeof(T), _Alignof(T), 0, sizeof(T), handle }
#define PAIR_OF(T)                                                                                 \
    struct {                                                                                       \
        T value;                                                                                   \
        int index;                                                                                 \
    }
#define PAIR(handle, T)                                                                            \
    {                                                                                              \
#handle, sizeof(T), _Alignof(PAIR_OF(T)), offsetof(PAIR_OF(T), index), sizeof(PAIR_OF(T)), \
            handle                                                                                 \
    }

static const predefined predefined_types[] = {
    BASIC(MPI_CHAR, char),
    BASIC(MPI_SIGNED_CHAR, signed char),
    BASIC(MPI_UNSIGNED_CHAR, unsigned char),
    BASIC(MPI_BYTE, unsigned char),
    BASIC(MPI_PACKED, unsigned char),
    BASIC(MPI_WCHAR, wchar_t),
    BASIC(MPI_SHORT, short),
    BASIC(MPI_UNSIGNED_SHORT, unsigned short),
    BASIC(MPI_INT, int),
    BASIC(MPI_UNSIGNED, unsigned),
    BASIC(MPI_LONG, long),
    BASIC(MPI_UNSIGNED_LONG, unsigned long),
    BASIC(MPI_LONG_LONG, long long),
    BASIC(MPI_UNSIGNED_LONG_LONG, unsigned long long),
    BASIC(MPI_FLOAT, float),
    BASIC(MPI_DOUBLE, double),
    BASIC(MPI_LONG_DOUBLE, long double),
    BASIC(MPI_INT8_T, int8_t),
    BASIC(MPI_INT16_T, int16_t),
    BASIC(MPI_INT32_T, int32_t),
    BASIC(MPI_INT64_T, int64_t),
    BASIC(MPI_UINT8_T, uint8_t),
    BASIC(MPI_UINT16_T, uint16_t),
    BASIC(MPI_UINT32_T, uint32_t),
    BASIC(MPI_UINT64_T, uint64_t),
    BASIC(MPI_C_BOOL, bool),
    BASIC(MPI_C_FLOAT_COMPLEX, float _Complex),
    BASIC(MPI_C_DOUBLE_COMPLEX, double _Complex),
    BASIC(MPI_C_LONG_DOUBLE_COMPLEX, long double _Complex),
    BASIC(MPI_AINT, MPI_Aint),
    BASIC(MPI_OFFSET, MPI_Offset),
    BASIC(MPI_COUNT, MPI_Count),
    PAIR(MPI_FLOAT_INT, float),
    PAIR(MPI_DOUBLE_INT, double),
    PAIR(MPI_LONG_INT, long),
    PAIR(MPI_2INT, int),
    PAIR(MPI_SHORT_INT, short),
    PAIR(MPI_LONG_DOUBLE_INT, long double)};

enum { PREDEFINED_TYPES = sizeof predefined_types / sizeof *predefined_types };

static void build_predefined(emu_type *type, const predefined *row) {
    *type = (emu_type){.bytes = row->bytes,
                       .upper = (MPI_Aint)row->extent,
                       .true_upper = (MPI_Aint)row->bytes,
                       .alignment = (MPI_Aint)row->alignment,
                       .basic = row->handle,
                       .references = 1,
                       .committed = true};
    snprintf(type->name, sizeof type->name, "%s", row->name);
    emu_append(&type->runs, (emu_run){0, row->bytes, row->bytes});
    if (!row->index_offset) return;
    emu_append(&type->runs, (emu_run){(MPI_Aint)row->index_offset, sizeof(int), sizeof(int)});
    type->bytes += sizeof(int);
    type->true_upper = (MPI_Aint)(row->index_offset + sizeof(int));
}

emu_type *emu_type_of(MPI_Datatype handle) {
    static emu_type types[PREDEFINED_TYPES + 1]; /* by their handles' numbers, which start at 1 */
    int number = emu_predefined(handle, EMU_TYPE);
    if (!number || number > PREDEFINED_TYPES) return emu_handle_object(handle, EMU_TYPE);
    if (!types[number].committed)
        for (const predefined *row = predefined_types; row < predefined_types + PREDEFINED_TYPES;
             row++)
            build_predefined(&types[emu_predefined(row->handle, EMU_TYPE)], row);
    return &types[number];
}

emu_type *emu_committed_type(MPI_Datatype handle) {
    emu_type *type = emu_type_of(handle);
    if (!type->committed) emu_fail_call("the datatype needs MPI_Type_commit first");
    return type;
}

emu_type *emu_type_keep(emu_type *type) {
    type->references++;
    return type;
}

void emu_type_release(emu_type *type) {
    if (--type->references) return;
    free(type->runs.items);
    free(type); // NOLINT(clang-analyzer-unix.Malloc): a predefined type keeps its first reference
}

bool emu_is_packed(const emu_type *type) {
    return type->runs.count == 1 && type->runs.items[0].offset == 0 &&
           emu_extent(type) == (MPI_Aint)type->bytes;
}

emu_data emu_data_of(const void *address, int count, MPI_Datatype handle) {
    /* Programs pass a null type along with no values. */
    emu_type *type = emu_committed_type(!count && !handle ? MPI_BYTE : handle);
    if (address == MPI_IN_PLACE) emu_fail_call("MPI_IN_PLACE is not allowed for this buffer");
    if (!address && count > 0 && type->bytes && type->true_lower == 0)
        emu_fail_call("a buffer for %d values is NULL", count);
    return (emu_data){(char *)address, emu_count(count), type};
}

/* Addresses are added as numbers, since the first may be MPI_BOTTOM. */
static char *moved(const char *address, MPI_Aint bytes) {
    return (char *)((uintptr_t)address + (uintptr_t)bytes);
}

emu_data emu_data_after(emu_data data, MPI_Aint values) {
    data.address = moved(data.address, values * emu_extent(data.type));
    return data;
}

static void copy_runs(emu_data data, char *packed, size_t bytes, bool packing) {
    const emu_type *type = data.type;
    emu_run whole = {0, bytes, 1};
    const emu_run *first = emu_is_packed(type) ? &whole : type->runs.items;
    const emu_run *end = first + type->runs.count;
    for (const char *value = data.address; bytes; value = moved(value, emu_extent(type))) {
        for (const emu_run *run = first; run < end && bytes; run++) {
            size_t length = run->bytes < bytes ? run->bytes : bytes;
            char *memory = moved(value, run->offset);
            memcpy(packing ? packed : memory, packing ? memory : packed, length);
            packed += length;
            bytes -= length;
        }
    }
}

void emu_pack(emu_data data, char *packed) { copy_runs(data, packed, emu_bytes(data), true); }

void emu_unpack(const char *packed, size_t bytes, emu_data data) {
    copy_runs(data, (char *)packed, bytes, false);
}

static void check_room(size_t needed, int bytes, int position) {
    if (position < 0 || position > bytes || needed > (size_t)(bytes - position))
        emu_fail_call("%zu bytes from position %d do not fit a buffer of %d", needed, position,
                      bytes);
}

int MPI_Pack(const void *buffer, int count, MPI_Datatype type, void *packed, int bytes,
             int *position, MPI_Comm comm) {
    (void)comm;
    emu_local_call(__func__);
    emu_data data = emu_data_of(buffer, count, type);
    check_room(emu_bytes(data), bytes, *position);
    emu_pack(data, moved(packed, *position));
    *position += (int)emu_bytes(data);
    return MPI_SUCCESS;
}

int MPI_Unpack(const void *packed, int bytes, int *position, void *buffer, int count,
               MPI_Datatype type, MPI_Comm comm) {
    (void)comm;
    emu_local_call(__func__);
    emu_data data = emu_data_of(buffer, count, type);
    check_room(emu_bytes(data), bytes, *position);
    emu_unpack(moved(packed, *position), emu_bytes(data), data);
    *position += (int)emu_bytes(data);
    return MPI_SUCCESS;
}

static int as_int(size_t number) { return number <= INT_MAX ? (int)number : MPI_UNDEFINED; }

int MPI_Pack_size(int count, MPI_Datatype type, MPI_Comm comm, int *bytes) {
    (void)comm;
    emu_local_call(__func__);
    *bytes = as_int(emu_count(count) * emu_type_of(type)->bytes);
    return MPI_SUCCESS;
}

int MPI_Get_count(const MPI_Status *status, MPI_Datatype type, int *count) {
    emu_local_call(__func__);
    size_t each = emu_type_of(type)->bytes;
    if (!each) *count = 0;
    else *count = status->heddle_bytes % each ? MPI_UNDEFINED : as_int(status->heddle_bytes / each);
    return MPI_SUCCESS;
}

static size_t basic_values_in(const MPI_Status *status, const emu_type *type) {
    size_t values = 0;
    size_t whole = type->bytes ? status->heddle_bytes / type->bytes : 0;
    size_t rest = status->heddle_bytes - whole * type->bytes;
    for (size_t i = 0; i < type->runs.count; i++) {
        const emu_run *run = &type->runs.items[i];
        size_t part = rest < run->bytes ? rest : run->bytes;
        values += (whole * run->bytes + part) / run->value_bytes;
        rest -= part;
    }
    return values;
}

int MPI_Get_elements(const MPI_Status *status, MPI_Datatype type, int *count) {
    emu_local_call(__func__);
    *count = as_int(basic_values_in(status, emu_type_of(type)));
    return MPI_SUCCESS;
}

int MPI_Get_elements_x(const MPI_Status *status, MPI_Datatype type, MPI_Count *count) {
    emu_local_call(__func__);
    *count = (MPI_Count)basic_values_in(status, emu_type_of(type));
    return MPI_SUCCESS;
}

int MPI_Type_size(MPI_Datatype type, int *bytes) {
    emu_local_call(__func__);
    *bytes = as_int(emu_type_of(type)->bytes);
    return MPI_SUCCESS;
}

int MPI_Type_size_x(MPI_Datatype type, MPI_Count *bytes) {
    emu_local_call(__func__);
    *bytes = (MPI_Count)emu_type_of(type)->bytes;
    return MPI_SUCCESS;
}

int MPI_Type_get_extent(MPI_Datatype type, MPI_Aint *lower, MPI_Aint *extent) {
    emu_local_call(__func__);
    *lower = emu_type_of(type)->lower;
    *extent = emu_extent(emu_type_of(type));
    return MPI_SUCCESS;
}

int MPI_Type_extent(MPI_Datatype type, MPI_Aint *extent) {
    emu_local_call(__func__);
    *extent = emu_extent(emu_type_of(type));
    return MPI_SUCCESS;
}

int MPI_Type_lb(MPI_Datatype type, MPI_Aint *lower) {
    emu_local_call(__func__);
    *lower = emu_type_of(type)->lower;
    return MPI_SUCCESS;
}

int MPI_Type_ub(MPI_Datatype type, MPI_Aint *upper) {
    emu_local_call(__func__);
    *upper = emu_type_of(type)->upper;
    return MPI_SUCCESS;
}

int MPI_Type_get_true_extent(MPI_Datatype handle, MPI_Aint *lower, MPI_Aint *extent) {
    emu_local_call(__func__);
    const emu_type *type = emu_type_of(handle);
    *lower = type->true_lower;
    *extent = type->true_upper - type->true_lower;
    return MPI_SUCCESS;
}

int MPI_Type_get_extent_x(MPI_Datatype type, MPI_Count *lower, MPI_Count *extent) {
    emu_local_call(__func__);
    *lower = emu_type_of(type)->lower;
    *extent = emu_type_of(type)->upper - *lower;
    return MPI_SUCCESS;
}

int MPI_Type_get_true_extent_x(MPI_Datatype type, MPI_Count *lower, MPI_Count *extent) {
    emu_local_call(__func__);
    *lower = emu_type_of(type)->true_lower;
    *extent = emu_type_of(type)->true_upper - *lower;
    return MPI_SUCCESS;
}

int MPI_Type_set_name(MPI_Datatype type, const char *name) {
    emu_local_call(__func__);
    emu_give_text(name, emu_type_of(type)->name, MPI_MAX_OBJECT_NAME, NULL);
    return MPI_SUCCESS;
}

int MPI_Type_get_name(MPI_Datatype type, char *name, int *length) {
    emu_local_call(__func__);
    emu_give_text(emu_type_of(type)->name, name, MPI_MAX_OBJECT_NAME, length);
    return MPI_SUCCESS;
}

int MPI_Get_address(const void *location, MPI_Aint *address) {
    *address = (MPI_Aint)location;
    return MPI_SUCCESS;
}
