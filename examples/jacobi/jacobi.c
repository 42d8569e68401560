/* Jacobi relaxation on a square plate whose top edge is held at 1 and whose other edges at 0. Each
 * node owns a block. In a step it sends its edges, relaxes its interior while they travel, and
 * relaxes its rim once its neighbours' edges are there. */
#include "../emulated.h"

#include <math.h>
#include <stdlib.h>

enum { NORTH, SOUTH, WEST, EAST, SIDES }; /* `side ^ 1` is the opposite one */
enum { ON_EDGE };
enum { MOST_CELLS = 1024 };

/* A neighbour can be one step ahead, so there are two of everything, for even and odd steps. */
typedef struct {
    uint32_t step, neighbours;
    uint32_t heard[2];
    hd_task awaited[2][SIDES + 1]; /* the edges, and the node's own interior */
} block;

typedef struct {
    uint64_t side, cells, steps;
    double cell_cost;
    block *blocks;
    double *values;
} jacobi;

typedef struct {
    uint32_t step, side; /* the receiver's */
    double values[MOST_CELLS];
} edge;

static const hd_option options[] = {
    {"side", HD_OPTION_COUNT, offsetof(jacobi, side), "16", "nodes along the plate's side",
     .min = 1, .max = 4096},
    {"cells", HD_OPTION_COUNT, offsetof(jacobi, cells), "16", "cells along a node's side", .min = 2,
     .max = MOST_CELLS},
    {"steps", HD_OPTION_COUNT, offsetof(jacobi, steps), "10", "relaxation steps", .max = 1e6},
    {"cell-cost", HD_OPTION_REAL, offsetof(jacobi, cell_cost), "10", "ns to relax a cell",
     .max = 1e6},
    {0}};

/* Rows and columns count from 1; around them lies a halo. */
static double *plane_of(const jacobi *plate, size_t node, size_t step) {
    return plate->values + (2 * node + step % 2) * (plate->cells + 2) * (plate->cells + 2);
}

/* Cell `i` along a side: in the halo at depth 0, and on the rim at depth 1. */
static size_t along(const jacobi *plate, uint32_t side, size_t depth, size_t i) {
    size_t width = plate->cells + 2, across = side % 2 ? width - 1 - depth : depth;
    return side <= SOUTH ? across * width + i + 1 : (i + 1) * width + across;
}

static double average(const double *cell, size_t width) {
    return (*(cell - width) + cell[width] + cell[-1] + cell[1]) / 4;
}

static double initial_value(size_t row, size_t column) {
    return (double)((7 * row + 13 * column) % 17) / 17;
}

/* False at the plate's edge. */
static bool find_neighbour(const jacobi *plate, uint32_t node, uint32_t side, uint32_t *other) {
    uint32_t count = (uint32_t)plate->side, stride = side <= SOUTH ? count : 1;
    *other = side % 2 ? node + stride : node - stride;
    return node / stride % count != (side % 2 ? count - 1 : 0);
}

static void begin_step(hd_node *node) {
    const jacobi *plate = hd_node_user(node);
    uint32_t id = hd_node_id(node), other;
    block *own = &plate->blocks[id];
    size_t cells = plate->cells, width = cells + 2;
    const double *old = plane_of(plate, id, own->step);
    double *next = plane_of(plate, id, own->step + 1);
    hd_node_work_for(node, id, own->step);
    for (uint32_t side = 0; side < SIDES; side++) {
        if (!find_neighbour(plate, id, side, &other)) continue;
        edge sent;
        sent.step = own->step;
        sent.side = side ^ 1;
        for (size_t i = 0; i < cells; i++) sent.values[i] = old[along(plate, side, 1, i)];
        hd_node_send(node, other, ON_EDGE, &sent, offsetof(edge, values) + cells * sizeof(double));
    }
    for (size_t row = 2; row < cells; row++)
        for (size_t at = row * width + 2; at < row * width + cells; at++)
            next[at] = average(old + at, width);
    hd_node_charge(node, plate->cell_cost * (double)((cells - 2) * (cells - 2)));
    own->awaited[own->step % 2][own->heard[own->step % 2]++] = hd_node_task(node);
}

/* Whichever task completes a step here, on the target machine any of them may be the last. */
static void finish_steps(hd_node *node) {
    const jacobi *plate = hd_node_user(node);
    uint32_t id = hd_node_id(node);
    block *own = &plate->blocks[id];
    while (own->heard[own->step % 2] == own->neighbours + 1) {
        hd_node_after(node, own->awaited[own->step % 2], own->neighbours + 1);
        own->heard[own->step % 2] = 0;
        const double *old = plane_of(plate, id, own->step);
        double *next = plane_of(plate, id, own->step + 1);
        for (uint32_t side = 0; side < SIDES; side++)
            for (size_t i = 0; i < plate->cells; i++)
                next[along(plate, side, 1, i)] =
                    average(old + along(plate, side, 1, i), plate->cells + 2);
        hd_node_charge(node, plate->cell_cost * 4 * (double)(plate->cells - 1));
        if (++own->step < plate->steps) begin_step(node);
    }
}

static void on_edge(hd_node *node, const void *data, size_t bytes) {
    (void)bytes;
    const jacobi *plate = hd_node_user(node);
    const edge *received = data;
    block *own = &plate->blocks[hd_node_id(node)];
    double *plane = plane_of(plate, hd_node_id(node), received->step);
    hd_node_work_for(node, hd_node_id(node), received->step);
    for (size_t i = 0; i < plate->cells; i++)
        plane[along(plate, received->side, 0, i)] = received->values[i];
    own->awaited[received->step % 2][own->heard[received->step % 2]++] = hd_node_task(node);
    finish_steps(node);
}

static void start(hd_node *node, const void *data, size_t bytes) {
    (void)data, (void)bytes;
    const jacobi *plate = hd_node_user(node);
    uint32_t id = hd_node_id(node), other;
    size_t cells = plate->cells, top = id / plate->side * cells, left = id % plate->side * cells;
    for (uint32_t side = 0; side < SIDES; side++)
        plate->blocks[id].neighbours += find_neighbour(plate, id, side, &other);
    for (size_t row = 1; row <= cells; row++)
        for (size_t column = 1; column <= cells; column++)
            plane_of(plate, id, 0)[row * (cells + 2) + column] =
                initial_value(top + row, left + column);
    for (size_t i = 0; top == 0 && i < 2 * cells; i++)
        plane_of(plate, id, i / cells)[along(plate, NORTH, 0, i % cells)] = 1;
    if (!plate->steps) return;
    begin_step(node);
    finish_steps(node);
}

static hd_status prepare(void *self, uint32_t *nodes, hd_error *error) {
    jacobi *plate = self;
    *nodes = (uint32_t)(plate->side * plate->side);
    plate->blocks = calloc(*nodes, sizeof *plate->blocks);
    plate->values = calloc(2 * (plate->cells + 2) * (plate->cells + 2) * *nodes, sizeof(double));
    return plate->blocks && plate->values ? HD_OK : hd_out_of_memory(error);
}

/* The whole plate in one plain loop. Returns whichever of the two planes has the result. */
static const double *relax_plainly(double *old, double *next, size_t width, size_t steps) {
    for (size_t column = 0; column < width; column++) old[column] = next[column] = 1;
    for (size_t row = 1; row < width - 1; row++)
        for (size_t column = 1; column < width - 1; column++)
            old[row * width + column] = initial_value(row, column);
    for (size_t step = 0; step < steps; step++) {
        for (size_t row = 1; row < width - 1; row++)
            for (size_t at = row * width + 1; at < (row + 1) * width - 1; at++)
                next[at] = average(old + at, width);
        double *swapped = old;
        old = next;
        next = swapped;
    }
    return old;
}

static hd_status describe(void *self, FILE *out, hd_error *error) {
    const jacobi *plate = self;
    size_t cells = plate->cells, width = plate->side * cells + 2;
    double *planes = calloc(2 * width * width, sizeof *planes), sum = 0, difference = 0;
    if (!planes) return hd_out_of_memory(error);
    const double *plain = relax_plainly(planes, planes + width * width, width, plate->steps);
    for (size_t row = 0; row < width - 2; row++) {
        for (size_t column = 0; column < width - 2; column++) {
            size_t node = row / cells * plate->side + column / cells;
            size_t at = (row % cells + 1) * (cells + 2) + column % cells + 1;
            double value = plane_of(plate, node, plate->steps)[at];
            sum += value;
            difference = fmax(difference, fabs(value - plain[(row + 1) * width + column + 1]));
        }
    }
    free(planes);
    fprintf(out, "sum of all cells %.17g\nlargest difference from a plain loop %g\n", sum,
            difference);
    return difference == 0 ? HD_OK : hd_error_set(error, HD_FAILED, "the values are wrong");
}

int main(int argc, char **argv) {
    static hd_node_handler *const handlers[] = {[ON_EDGE] = on_edge, NULL};
    jacobi plate = {0};
    emulated_program program = {"jacobi", options, &plate, prepare, start, handlers, describe};
    int status = emulated_main(&program, argc, argv);
    free(plate.blocks);
    free(plate.values);
    return status;
}
