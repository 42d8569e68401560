/* Molecular dynamics in the manner of LeanMD (Zheng, section 5.1). A periodic box is cut into
 * cells, and every two cells within the cutoff make a pair, an object that computes the forces
 * between their atoms. The box is densest in its middle, so the loads are uneven. Atoms repel each
 * other softly and never change cells. */
#include "../emulated.h"

#include <math.h>
#include <stdlib.h>

enum { ON_POSITIONS, ON_FORCES };
enum { MOST_ATOMS = 256, MOST_AWAY = 3 };
#define TIME_STEP 0.001

typedef struct {
    double at[3];
} vector;

typedef struct {
    uint32_t atoms, step, heard;
    vector *position, *velocity;
} cell;

typedef struct {
    uint32_t heard;
    hd_task first_task;
    vector *first_positions; /* until the other cell's arrive */
} pair;

/* Cell c makes pair c * half + k with the cell at the kth offset; offset 0 is the cell itself. */
typedef struct {
    uint64_t ranks, side, away, atoms, steps;
    double pair_cost, atom_cost;
    uint32_t cell_count, half, around; /* `around` pairs touch a cell */
    cell *cells;
    pair *pairs;
    hd_task *answers; /* `around` for each cell */
    vector *vectors;
    bool out_of_memory;
} box;

/* Positions for a pair, or forces for a cell. */
typedef struct {
    uint32_t pair, cell, step, atoms;
    vector vectors[MOST_ATOMS];
} message;

#define FIELD(name) offsetof(box, name)

static const hd_option options[] = {
    {"ranks", HD_OPTION_COUNT, FIELD(ranks), "64", "nodes to run on", .min = 1, .max = 0x1p24},
    {"side", HD_OPTION_COUNT, FIELD(side), "6", "cells along the box's side", .min = 3, .max = 128},
    {"away", HD_OPTION_COUNT, FIELD(away), "1", "cells that span the cutoff", .min = 1,
     .max = MOST_AWAY},
    {"atoms", HD_OPTION_COUNT, FIELD(atoms), "40", "atoms in the densest cell", .min = 1,
     .max = MOST_ATOMS},
    {"steps", HD_OPTION_COUNT, FIELD(steps), "3", "time steps", .min = 1, .max = 1e6},
    {"pair-cost", HD_OPTION_REAL, FIELD(pair_cost), "20", "ns for two atoms' force", .max = 1e6},
    {"atom-cost", HD_OPTION_REAL, FIELD(atom_cost), "10", "ns to move an atom", .max = 1e6},
    {0}};

/* Cells and pairs each lie on the nodes in equal contiguous ranges. */
static uint32_t node_of(const box *md, uint64_t index, uint64_t count) {
    return (uint32_t)(index * md->ranks / count);
}

/* The offsets are the upper half of a cube around the cell; `sign` -1 goes the other way. */
static uint32_t offset_cell(const box *md, uint32_t index, uint32_t k, int sign) {
    int side = (int)md->side, away = (int)md->away, span = 2 * away + 1;
    int code = (int)(k + md->half - 1), result = 0;
    for (int stride = 1; stride < side * side * side; stride *= side, code /= span)
        result += ((int)index / stride + side + sign * (code % span - away)) % side * stride;
    return (uint32_t)result;
}

static void send(hd_node *node, uint32_t to, uint32_t handler, const message *sent) {
    hd_node_send(node, to, handler, sent,
                 offsetof(message, vectors) + sent->atoms * sizeof(vector));
}

static void send_positions(hd_node *node, uint32_t index) {
    const box *md = hd_node_user(node);
    const cell *own = &md->cells[index];
    message sent = {.cell = index, .step = own->step, .atoms = own->atoms};
    memcpy(sent.vectors, own->position, own->atoms * sizeof(vector));
    hd_node_work_for(node, index, own->step);
    for (uint32_t i = 0; i < md->around; i++) {
        uint32_t k = (i + 1) / 2;
        sent.pair = (i % 2 ? offset_cell(md, index, k, -1) : index) * md->half + k;
        send(node, node_of(md, sent.pair, (uint64_t)md->cell_count * md->half), ON_POSITIONS,
             &sent);
    }
}

static void repel(const box *md, vector a, vector b, vector *on_a, vector *on_b) {
    double side = (double)md->side, apart[3], squared = 0;
    for (int axis = 0; axis < 3; axis++) {
        apart[axis] = a.at[axis] - b.at[axis];
        apart[axis] -= side * (double)((apart[axis] > side / 2) - (apart[axis] < -side / 2));
        squared += apart[axis] * apart[axis];
    }
    double strength = 1 - squared / (double)(md->away * md->away);
    for (int axis = 0; axis < 3 && strength > 0; axis++) {
        on_a->at[axis] += strength * apart[axis];
        on_b->at[axis] -= strength * apart[axis];
    }
}

/* `theirs` are the positions in the pair's other cell, or `last`'s own if it has only one. */
static void interact(hd_node *node, const message *last, uint32_t other, const vector *theirs) {
    const box *md = hd_node_user(node);
    bool alone = other == last->cell;
    message forces[2] = {{last->pair, last->cell, last->step, last->atoms},
                         {last->pair, other, last->step, md->cells[other].atoms}};
    double tried = 0;
    for (uint32_t a = 0; a < last->atoms; a++) {
        uint32_t partners = alone ? a : forces[1].atoms;
        for (uint32_t b = 0; b < partners; b++)
            repel(md, last->vectors[a], theirs[b], &forces[0].vectors[a],
                  &forces[!alone].vectors[b]);
        tried += partners;
    }
    hd_node_charge(node, md->pair_cost * tried);
    for (int i = 0; i < (alone ? 1 : 2); i++)
        send(node, node_of(md, forces[i].cell, md->cell_count), ON_FORCES, &forces[i]);
}

static void on_positions(hd_node *node, const void *data, size_t bytes) {
    box *md = hd_node_user(node);
    const message *received = data;
    pair *own = &md->pairs[received->pair];
    uint32_t home = received->pair / md->half, k = received->pair % md->half;
    hd_node_work_for(node, (uint64_t)md->cell_count + received->pair, received->step);
    if (k == 0) {
        interact(node, received, home, received->vectors);
    } else if (own->heard++ % 2 == 0) {
        own->first_task = hd_node_task(node);
        own->first_positions = malloc(bytes);
        if (!own->first_positions) md->out_of_memory = true;
        else memcpy(own->first_positions, received->vectors, received->atoms * sizeof(vector));
    } else if (own->first_positions) {
        hd_node_after(node, &own->first_task, 1);
        interact(node, received, received->cell == home ? offset_cell(md, home, k, 1) : home,
                 own->first_positions);
        free(own->first_positions);
    }
}

static void on_forces(hd_node *node, const void *data, size_t bytes) {
    (void)bytes;
    const box *md = hd_node_user(node);
    const message *received = data;
    cell *own = &md->cells[received->cell];
    hd_task *answers = md->answers + (size_t)received->cell * md->around;
    hd_node_work_for(node, received->cell, own->step);
    for (uint32_t atom = 0; atom < own->atoms; atom++)
        for (int axis = 0; axis < 3; axis++)
            own->velocity[atom].at[axis] += TIME_STEP * received->vectors[atom].at[axis];
    answers[own->heard++] = hd_node_task(node);
    if (own->heard < md->around) return;
    hd_node_after(node, answers, md->around);
    for (uint32_t atom = 0; atom < own->atoms; atom++)
        for (int axis = 0; axis < 3; axis++)
            own->position[atom].at[axis] += TIME_STEP * own->velocity[atom].at[axis];
    hd_node_charge(node, md->atom_cost * own->atoms);
    own->heard = 0;
    if (++own->step < md->steps) send_positions(node, received->cell);
}

static void start(hd_node *node, const void *data, size_t bytes) {
    (void)data, (void)bytes;
    const box *md = hd_node_user(node);
    uint64_t id = hd_node_id(node), index = (id * md->cell_count + md->ranks - 1) / md->ranks;
    for (; node_of(md, index, md->cell_count) == id; index++) send_positions(node, (uint32_t)index);
}

/* Atoms are spread through the cell by a low-discrepancy sequence. */
static void fill_cell(const box *md, uint32_t index) {
    static const double strides[3] = {0.8191725134, 0.6710436067, 0.5497004779};
    cell *own = &md->cells[index];
    uint64_t corner[3] = {index % md->side, index / md->side % md->side,
                          index / md->side / md->side};
    double off_centre = 0;
    for (int axis = 0; axis < 3; axis++)
        off_centre += pow(((double)corner[axis] + 0.5) / (double)md->side - 0.5, 2);
    own->atoms = (uint32_t)ceil((double)md->atoms / (1 + 8 * off_centre));
    own->position = md->vectors + 2 * md->atoms * index;
    own->velocity = own->position + md->atoms;
    for (uint32_t atom = 0; atom < own->atoms; atom++)
        for (int axis = 0; axis < 3; axis++)
            own->position[atom].at[axis] =
                (double)corner[axis] + fmod((atom + index) * strides[axis], 1);
}

static hd_status prepare(void *self, uint32_t *nodes, hd_error *error) {
    box *md = self;
    uint32_t span = 2 * (uint32_t)md->away + 1;
    if (md->side < span)
        return hd_error_set(error, HD_BAD_INPUT, "this --away needs a --side of at least %u", span);
    *nodes = (uint32_t)md->ranks;
    md->cell_count = (uint32_t)(md->side * md->side * md->side);
    md->around = span * span * span;
    md->half = md->around / 2 + 1;
    md->cells = calloc(md->cell_count, sizeof *md->cells);
    md->pairs = calloc((size_t)md->cell_count * md->half, sizeof *md->pairs);
    md->answers = calloc((size_t)md->cell_count * md->around, sizeof *md->answers);
    md->vectors = calloc(2 * md->atoms * md->cell_count, sizeof *md->vectors);
    if (!md->cells || !md->pairs || !md->answers || !md->vectors) return hd_out_of_memory(error);
    for (uint32_t index = 0; index < md->cell_count; index++) fill_cell(md, index);
    return HD_OK;
}

/* Every force has its opposite, so the momentum stays 0 but for rounding. */
static hd_status describe(void *self, FILE *out, hd_error *error) {
    const box *md = self;
    double energy = 0, momentum[3] = {0};
    if (md->out_of_memory) return hd_out_of_memory(error);
    for (const cell *own = md->cells; own < md->cells + md->cell_count; own++) {
        for (uint32_t atom = 0; atom < own->atoms; atom++) {
            for (int axis = 0; axis < 3; axis++) {
                energy += pow(own->velocity[atom].at[axis], 2) / 2;
                momentum[axis] += own->velocity[atom].at[axis];
            }
        }
    }
    fprintf(out, "%u cells, %u pairs\nkinetic energy %.9g\nmomentum %.3g\n", md->cell_count,
            md->cell_count * md->half, energy, hypot(momentum[0], hypot(momentum[1], momentum[2])));
    return HD_OK;
}

int main(int argc, char **argv) {
    static hd_node_handler *const handlers[] = {
        [ON_POSITIONS] = on_positions, [ON_FORCES] = on_forces, NULL};
    box md = {0};
    emulated_program program = {"leanmd", options, &md, prepare, start, handlers, describe};
    int status = emulated_main(&program, argc, argv);
    free(md.cells);
    free(md.pairs);
    free(md.answers);
    free(md.vectors);
    return status;
}
