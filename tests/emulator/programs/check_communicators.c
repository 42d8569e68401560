#include "checks.h"

/* The constants differ between libraries. */
static int plain(int number) {
    return number == MPI_UNDEFINED ? -10 : number == MPI_PROC_NULL ? -20 : number;
}

static const char *likeness(int result) {
    return result == MPI_IDENT       ? "identical"
           : result == MPI_CONGRUENT ? "congruent"
           : result == MPI_SIMILAR   ? "similar"
                                     : "unequal";
}

/* Lists its members by their ranks in the world, and frees it. */
static void say_comm(const char *title, MPI_Comm comm) {
    if (comm == MPI_COMM_NULL) {
        say("%s: null", title);
        return;
    }
    int members[MOST_RANKS], own, count, result, from = -1;
    MPI_Status status;
    MPI_Comm_rank(comm, &own);
    MPI_Comm_size(comm, &count);
    MPI_Comm_compare(comm, WORLD, &result);
    MPI_Allgather(&rank, 1, MPI_INT, members, 1, MPI_INT, comm);
    MPI_Sendrecv(&rank, 1, MPI_INT, (own + 1) % count, 0, &from, 1, MPI_INT, MPI_ANY_SOURCE, 0,
                 comm, &status);
    say("%s: rank %d, %s, %d from %d", title, own, likeness(result), from, status.MPI_SOURCE);
    say_ints("members", members, count);
    MPI_Comm_free(&comm);
}

static void say_group(const char *title, MPI_Group group, MPI_Group world) {
    int ranks[MOST_RANKS], members[MOST_RANKS], own, count, result;
    MPI_Group_rank(group, &own);
    MPI_Group_size(group, &count);
    MPI_Group_compare(group, world, &result);
    fill(ranks, count, 0);
    MPI_Group_translate_ranks(group, count, ranks, world, members);
    say("%s: rank %d, %s", title, plain(own), likeness(result));
    say_ints("members", members, count);
}

static void check_groups(void) {
    const int chosen[] = {2, 0};
    int downwards[][3] = {{size - 1, 0, -2}};
    MPI_Group world, groups[7];
    MPI_Comm comm;
    MPI_Comm_group(WORLD, &world);
    MPI_Group_incl(world, 2, chosen, &groups[0]);
    MPI_Group_excl(world, 2, chosen, &groups[1]);
    MPI_Group_range_incl(world, 1, downwards, &groups[2]);
    MPI_Group_range_excl(world, 1, downwards, &groups[3]);
    MPI_Group_union(groups[2], groups[3], &groups[4]);
    MPI_Group_intersection(groups[2], groups[1], &groups[5]);
    MPI_Group_difference(groups[4], groups[0], &groups[6]);
    MPI_Comm_create(WORLD, groups[0], &comm);
    say_comm("create", comm);
    if ((size - 1 - rank) % 2 == 0) {
        MPI_Comm_create_group(WORLD, groups[2], 5, &comm);
        say_comm("create group", comm);
    }
    for (int i = 0; i < 7; i++) {
        say_group("group", groups[i], world);
        MPI_Group_free(&groups[i]);
    }
    MPI_Group_free(&world);
}

static int note_deletion(MPI_Comm comm, int key, void *value, void *state) {
    (void)comm, (void)key, (void)state;
    say("deleted %s", (const char *)value);
    return MPI_SUCCESS;
}

static void check_attributes_and_names(void) {
    MPI_Comm first, second;
    MPI_Info info;
    char text[MPI_MAX_OBJECT_NAME];
    int key, found, length, *largest_tag;
    void *value;
    MPI_Comm_create_keyval(MPI_COMM_DUP_FN, note_deletion, &key, NULL);
    MPI_Comm_dup(WORLD, &first);
    MPI_Comm_set_attr(first, key, "old");
    MPI_Comm_set_attr(first, key, "new");
    MPI_Comm_dup(first, &second);
    MPI_Comm_get_attr(second, key, (void *)&value, &found);
    say("copied %s", found ? (const char *)value : "nothing");
    MPI_Comm_delete_attr(first, key);
    MPI_Comm_set_name(first, "first");
    MPI_Comm_get_name(first, text, &length);
    MPI_Comm_get_attr(WORLD, MPI_TAG_UB, (void *)&largest_tag, &found);
    say("name %s %d, tags %d", text, length, found && *largest_tag >= 32767);
    MPI_Comm_free(&second);
    MPI_Comm_free(&first);
    MPI_Comm_free_keyval(&key);

    MPI_Info_create(&info);
    MPI_Info_set(info, "hint", "one");
    MPI_Info_set(info, "hint", "two");
    MPI_Info_get(info, "hint", 10, text, &found);
    MPI_Info_get_nkeys(info, &length);
    say("info %s %d", text, length);
    MPI_Info_free(&info);

    MPI_Comm_get_info(MPI_COMM_WORLD, &info);
    MPI_Info_get(info, "hint", 10, text, &found);
    say("a hint that was never given: %d", found);
    MPI_Info_free(&info);
}

void check_communicators(void) {
    MPI_Comm comm, half;
    MPI_Request requests[2];
    int got[2];
    MPI_Comm_split(WORLD, rank == 1 ? MPI_UNDEFINED : rank % 2, -rank, &comm);
    say_comm("split", comm);
    MPI_Comm_split(WORLD, rank < size / 2, 0, &half);
    MPI_Comm_split(half, 0, -rank, &comm);
    say_comm("split twice", comm);
    MPI_Comm_free(&half);
    MPI_Comm_dup(MPI_COMM_SELF, &comm);
    say_comm("self", comm);

    /* Equal tags on two communicators stay apart. */
    MPI_Comm_idup(WORLD, &comm, &requests[0]);
    MPI_Wait(&requests[0], MPI_STATUS_IGNORE);
    MPI_Isend(&rank, 1, MPI_INT, next, 9, comm, &requests[0]);
    MPI_Isend(&size, 1, MPI_INT, next, 9, WORLD, &requests[1]);
    MPI_Recv(&got[0], 1, MPI_INT, previous, 9, WORLD, MPI_STATUS_IGNORE);
    MPI_Recv(&got[1], 1, MPI_INT, previous, 9, comm, MPI_STATUS_IGNORE);
    MPI_Waitall(2, requests, MPI_STATUSES_IGNORE);
    say_ints("apart", got, 2);
    say_comm("idup", comm);
    MPI_Comm_get_parent(&comm);
    say_comm("parent", comm);
    check_groups();
    check_attributes_and_names();
}

static void check_grid(MPI_Comm grid) {
    int sizes[2], periodic[2], at[2], from, to, kind, found, blocks[4], got[4] = {-1, -1, -1, -1};
    MPI_Topo_test(grid, &kind);
    MPI_Cart_get(grid, 2, sizes, periodic, at);
    say("grid %d %dx%d, periodic %d %d, at %d %d", kind == MPI_CART, sizes[0], sizes[1],
        periodic[0], periodic[1], at[0], at[1]);
    for (int dimension = 0; dimension < 2; dimension++) {
        MPI_Cart_shift(grid, dimension, dimension ? -1 : 4, &from, &to);
        say("shift from %d to %d", plain(from), plain(to));
    }
    at[0] -= 7;
    MPI_Cart_rank(grid, at, &found);
    MPI_Cart_coords(grid, found, 2, at);
    say("wrapped %d at %d %d", found, at[0], at[1]);
    fill(blocks, 4, 10 * rank);
    MPI_Neighbor_allgather(blocks, 1, MPI_INT, got, 1, MPI_INT, grid);
    say_ints("neighbours", got, 4);
    MPI_Neighbor_alltoall(blocks, 1, MPI_INT, got, 1, MPI_INT, grid);
    say_ints("from neighbours", got, 4);
    MPI_Comm line;
    MPI_Cart_sub(grid, (const int[]){1, 0}, &line);
    MPI_Cartdim_get(line, &kind);
    say("dimensions %d", kind);
    say_comm("line", line);
}

void check_topologies(void) {
    for (int ranks = 1; rank == 0 && ranks <= 100; ranks++) {
        int sizes[5] = {0};
        MPI_Dims_create(ranks, 2, sizes);
        MPI_Dims_create(ranks, 3, sizes + 2);
        say_ints("dims", sizes, 5);
    }
    int fixed[3] = {0, 3, 0};
    MPI_Dims_create(24, 3, fixed);
    say_ints("fixed dims", fixed, 3);

    int mapped;
    MPI_Cart_map(WORLD, 1, (const int[]){2}, (const int[]){0}, &mapped);
#ifndef HEDDLE_MPI
    if (rank >= 2) mapped = MPI_UNDEFINED; /* by the standard; Open MPI 4 gives these a place too */
#endif
    say("mapped %d", plain(mapped));

    MPI_Comm comm;
    MPI_Cart_create(WORLD, 2, (const int[]){3, size / 3}, (const int[]){1, 0}, 0, &comm);
    if (comm != MPI_COMM_NULL) check_grid(comm);
    say_comm("grid", comm);

    const int sources[] = {previous, (rank + size - 2) % size},
              targets[] = {next, (rank + 2) % size};
    const int weights[] = {4, 5}, counts[] = {1, 2}, places[] = {2, 0};
    int blocks[3], got[3], degrees[3];
    MPI_Dist_graph_create_adjacent(WORLD, 2, sources, weights, 2, targets, weights, MPI_INFO_NULL,
                                   0, &comm);
    MPI_Dist_graph_neighbors_count(comm, &degrees[0], &degrees[1], &degrees[2]);
    say_ints("degrees", degrees, 3);
    fill(blocks, 3, 10 * rank);
    MPI_Neighbor_alltoallv(blocks, counts, places, MPI_INT, got, counts, places, MPI_INT, comm);
    say_ints("from the graph", got, 3);
    const MPI_Aint offsets[] = {0, sizeof(int)};
    const MPI_Datatype types[] = {MPI_INT, MPI_INT};
    MPI_Neighbor_alltoallw(blocks, counts, offsets, types, got, counts, offsets, types, comm);
    say_ints("at offsets", got, 3);
    say_comm("graph", comm);
}
