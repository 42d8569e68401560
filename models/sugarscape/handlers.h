/* Sugarscape (Mistry, section 3.1). In each step, which takes a unit of time, agents look for the
 * best empty place in sight, move, and eat. */
#ifndef HEDDLE_MODELS_SUGARSCAPE_HANDLERS_H
#define HEDDLE_MODELS_SUGARSCAPE_HANDLERS_H

#include "../picture/frames.h"

#include <heddle/agents.h>

/* Stages are a quarter of a step apart, and their messages arrive halfway between. */
#define SUGAR_STAGE 0.25
#define SUGAR_MESSAGE 0.125
#define SUGAR_TAKEN (-1.0f)

enum { SUGAR_LOOK, SUGAR_MOVE, SUGAR_EAT };                    /* event types */
enum { SUGAR_APPEAL, SUGAR_LAND, SUGAR_AGENTS, SUGAR_CLAIMS }; /* layers */
enum { SUGAR_PEAK = 4, SUGAR_LEAST_WEALTH = 5, SUGAR_MOST_WEALTH = 25 };
enum { SUGAR_COLOR_AGENT = SUGAR_PEAK + 1, SUGAR_COLOR_DIRT, SUGAR_DIRT_SHADES = 16 };

typedef struct {
    uint64_t seed;
    double density;
    hd_grid grid;
    uint32_t vision, metabolism; /* the greatest */
    uint32_t pollution;          /* for each unit of sugar eaten */
    uint32_t frame_every;        /* 0 for no frames */
    uint32_t unused;
} sugar_params;

typedef struct {
    uint8_t sugar, capacity;
    uint16_t pollution;
} sugar_land;

typedef struct {
    hd_agent agent;
    uint16_t vision, metabolism;
    uint32_t wealth;
} sugar_agent;

typedef struct {
    uint32_t deaths;
} sugar_state;

HD_HANDLER hd_crowd sugar_crowd(void) {
    hd_crowd crowd = {SUGAR_AGENTS, SUGAR_CLAIMS};
    return crowd;
}

/* Two hills on a diagonal, each losing a unit of sugar in every tenth of the grid. */
HD_HANDLER uint8_t sugar_capacity(int64_t size, int64_t x, int64_t y) {
    int64_t east = 10 * (x > y ? x : y) - 7 * size, south = 10 * (x > y ? y : x) - 3 * size;
    int64_t rings = 0;
    while (rings < SUGAR_PEAK &&
           east * east + south * south >= (rings + 1) * (rings + 1) * size * size)
        rings++;
    return (uint8_t)(SUGAR_PEAK - rings);
}

HD_HANDLER float sugar_appeal(const sugar_land *land) {
    return (float)land->sugar / (float)(1 + land->pollution);
}

/* Draws from a stream of the place's own, so that the tiles make no difference. */
HD_HANDLER void sugar_populate(const sugar_params *params, int32_t x, int32_t y,
                               sugar_agent *born) {
    uint64_t chance, traits;
    hd_philox(params->seed, (uint32_t)x, UINT32_MAX, (uint64_t)y, 0, &chance, &traits);
    if ((double)(uint32_t)chance * 0x1p-32 >= params->density) return;
    born->agent.id = (uint32_t)(y * params->grid.size + x + 1);
    born->agent.x = (uint16_t)x;
    born->agent.y = (uint16_t)y;
    born->vision = (uint16_t)(1 + (chance >> 32) % params->vision);
    born->metabolism = (uint16_t)(1 + (uint32_t)traits % params->metabolism);
    born->wealth = SUGAR_LEAST_WEALTH +
                   (uint32_t)(traits >> 32) % (SUGAR_MOST_WEALTH - SUGAR_LEAST_WEALTH + 1);
}

/* Tells the neighbours what each place is worth to an agent. */
HD_HANDLER void sugar_publish(hd_lp *lp, const hd_tile *tile) {
    hd_edited_places appeal = hd_edit_places(lp, tile, SUGAR_APPEAL);
    hd_places land = hd_read_places(tile, SUGAR_LAND), agents = hd_read_places(tile, SUGAR_AGENTS);
    HD_CALL_ALL(tile->area, x, y) {
        float worth = sugar_appeal(hd_place(sugar_land, land, x, y));
        bool taken = hd_place(sugar_agent, agents, x, y)->agent.id;
        *hd_edited_place(float, appeal, x, y) = taken ? SUGAR_TAKEN : worth;
    }
    hd_exchange(lp, tile, SUGAR_APPEAL, SUGAR_MESSAGE, false);
}

HD_HANDLER void sugar_start(hd_lp *lp) {
    const sugar_params *params = hd_params(lp);
    hd_tile tile = hd_my_tile(lp, &params->grid);
    hd_edited_places land = hd_edit_places(lp, &tile, SUGAR_LAND);
    hd_edited_places agents = hd_edit_places(lp, &tile, SUGAR_AGENTS);
    HD_CALL_ALL(tile.area, x, y) {
        sugar_land *here = hd_edited_place(sugar_land, land, x, y);
        here->sugar = here->capacity = sugar_capacity(params->grid.size, x, y);
        sugar_populate(params, x, y, hd_edited_place(sugar_agent, agents, x, y));
    }
    sugar_publish(lp, &tile);
    hd_send_type(lp, hd_self(lp), SUGAR_STAGE, SUGAR_LOOK);
}

/* Of equal places the nearest wins, and then the first clockwise from a direction that turns with
 * the agent and the step. Places beyond the grid read as 0, and so never win. */
HD_HANDLER void sugar_choose(hd_lp *lp, const hd_tile *tile, const sugar_agent *seeker) {
    hd_places appeal = hd_read_places(tile, SUGAR_APPEAL), land = hd_read_places(tile, SUGAR_LAND);
    int32_t x = seeker->agent.x, y = seeker->agent.y, best_x = x, best_y = y;
    uint32_t first = seeker->agent.id + (uint32_t)hd_now(lp);
    float best = sugar_appeal(hd_place(sugar_land, land, x, y));
    for (int32_t distance = 1; distance <= seeker->vision; distance++) {
        for (uint32_t turn = 0; turn < 4; turn++) {
            uint32_t way = (first + turn) % 4; /* north, east, south, west */
            int32_t seen_x = x + distance * ((way == 1) - (way == 3));
            int32_t seen_y = y + distance * ((way == 2) - (way == 0));
            float seen = *hd_place(float, appeal, seen_x, seen_y);
            if (seen <= best) continue;
            best = seen;
            best_x = seen_x;
            best_y = seen_y;
        }
    }
    if (best_x != x || best_y != y)
        hd_agent_claim(lp, tile, sugar_crowd(), &seeker->agent, best_x, best_y, SUGAR_MESSAGE);
}

HD_HANDLER void sugar_look(hd_lp *lp, const hd_tile *tile) {
    hd_places agents = hd_read_places(tile, SUGAR_AGENTS);
    uint64_t places_seen = 0;
    HD_CALL_ALL(tile->area, x, y) {
        const sugar_agent *seeker = hd_place(sugar_agent, agents, x, y);
        if (seeker->agent.id) sugar_choose(lp, tile, seeker);
        places_seen += 4u * seeker->vision;
    }
    hd_work(lp, hd_area_places(tile->area) + places_seen);
}

/* Sugar grows back by a unit, and a quarter of the pollution fades, before the agent eats. */
HD_HANDLER void sugar_eat(hd_lp *lp, const hd_tile *tile) {
    const sugar_params *params = hd_params(lp);
    sugar_state *state = hd_state(lp);
    hd_edited_places land = hd_edit_places(lp, tile, SUGAR_LAND);
    hd_edited_places agents = hd_edit_places(lp, tile, SUGAR_AGENTS);
    HD_CALL_ALL(tile->area, x, y) {
        sugar_land *here = hd_edited_place(sugar_land, land, x, y);
        sugar_agent *eater = hd_edited_place(sugar_agent, agents, x, y);
        here->sugar = (uint8_t)(here->sugar + (here->sugar < here->capacity));
        here->pollution = (uint16_t)(here->pollution * 3 / 4);
        if (!eater->agent.id) continue;
        eater->wealth += here->sugar;
        here->pollution = (uint16_t)(here->pollution + here->sugar * params->pollution);
        here->sugar = 0;
        if (eater->wealth > eater->metabolism) {
            eater->wealth -= eater->metabolism;
        } else {
            memset(eater, 0, sizeof *eater);
            state->deaths++;
        }
    }
}

HD_HANDLER void sugar_draw(hd_lp *lp, const hd_tile *tile, uint32_t step) {
    hd_places land = hd_read_places(tile, SUGAR_LAND), agents = hd_read_places(tile, SUGAR_AGENTS);
    hd_strip *strip = NULL;
    HD_CALL_ALL(tile->area, x, y) {
        const sugar_land *here = hd_place(sugar_land, land, x, y);
        int color = here->sugar;
        if (here->pollution)
            color = SUGAR_COLOR_DIRT + hd_least(here->pollution, SUGAR_DIRT_SHADES) - 1;
        if (hd_place(sugar_agent, agents, x, y)->agent.id) color = SUGAR_COLOR_AGENT;
        *hd_frame_pixel(lp, tile, step, x, y, &strip) = (uint8_t)color;
    }
}

HD_HANDLER void sugar_handle(hd_lp *lp, const hd_event *event) {
    const sugar_params *params = hd_params(lp);
    hd_tile tile = hd_my_tile(lp, &params->grid);
    uint32_t step = (uint32_t)hd_now(lp) + 1;
    switch (hd_type(event)) {
    case SUGAR_LOOK:
        sugar_look(lp, &tile);
        hd_send_type(lp, hd_self(lp), SUGAR_STAGE, SUGAR_MOVE);
        break;
    case SUGAR_MOVE:
        hd_agents_settle(lp, &tile, sugar_crowd(), SUGAR_MESSAGE);
        hd_work(lp, hd_area_places(tile.area));
        hd_send_type(lp, hd_self(lp), SUGAR_STAGE, SUGAR_EAT);
        break;
    case SUGAR_EAT:
        sugar_eat(lp, &tile);
        sugar_publish(lp, &tile);
        if (params->frame_every && step % params->frame_every == 0) sugar_draw(lp, &tile, step);
        hd_work(lp, 2 * hd_area_places(tile.area));
        hd_send_type(lp, hd_self(lp), 2 * SUGAR_STAGE, SUGAR_LOOK);
        break;
    case HD_PLACES_PATCH: hd_receive_patch(lp, &tile, event); break;
    default: hd_agents_receive(lp, &tile, sugar_crowd(), event);
    }
}

HD_HANDLERS(sugarscape, sugar_start, sugar_handle, sizeof(hd_patch));

#endif
