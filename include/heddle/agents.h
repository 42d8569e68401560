/* Agents that move among places, one to a place. A move has three stages, each at a later time:
 * agents claim empty places; every tile settles the claims on its own, the lowest id winning; and
 * the winners' old tiles let them go. An agent that loses stays where it is. */
#ifndef HEDDLE_AGENTS_H
#define HEDDLE_AGENTS_H

#include <heddle/places.h>

/* Event types. */
enum { HD_AGENT_CLAIM = 254, HD_AGENT_LEFT = 253 };

/* Starts a model's agent, which has no padding and at most HD_PATCH_BYTES. Id 0 is nobody. */
typedef struct {
    uint32_t id;
    uint16_t x, y;
} hd_agent;

/* Two layers of agents, without halos: those that stand on the places, and those that claim them.
 */
typedef struct {
    uint32_t agents, claims;
} hd_crowd;

HD_INLINE const hd_agent *hd_agent_at(const hd_tile *tile, uint32_t layer, int32_t x, int32_t y) {
    return (const hd_agent *)hd_place_bytes(tile, layer, x, y);
}

HD_HANDLER char *hd_edit_agent(hd_lp *lp, const hd_tile *tile, uint32_t layer, int32_t x,
                               int32_t y) {
    return hd_edit_array(lp, char, hd_place_bytes(tile, layer, x, y),
                         tile->grid->layers[layer].bytes);
}

HD_HANDLER void hd_agent_claim_here(hd_lp *lp, const hd_tile *tile, hd_crowd crowd,
                                    const void *agent, int32_t x, int32_t y) {
    uint32_t id, rival = hd_agent_at(tile, crowd.claims, x, y)->id;
    memcpy(&id, agent, sizeof id);
    if (hd_agent_at(tile, crowd.agents, x, y)->id || (rival && rival < id)) return;
    memcpy(hd_edit_agent(lp, tile, crowd.claims, x, y), agent,
           tile->grid->layers[crowd.agents].bytes);
}

HD_HANDLER hd_patch *hd_send_to_place(hd_lp *lp, const hd_tile *tile, int32_t x, int32_t y,
                                      double delay, uint32_t type) {
    hd_patch *patch = hd_send_with(lp, hd_grid_owner(tile->grid, x, y), delay, type, hd_patch);
    patch->left = (uint16_t)x;
    patch->top = (uint16_t)y;
    return patch;
}

/* Claims a place for an agent of this tile, once in a move. If it wins, the agent arrives as it is
 * now. A claim on a place that is taken, or outside the grid, loses. */
HD_HANDLER void hd_agent_claim(hd_lp *lp, const hd_tile *tile, hd_crowd crowd,
                               const hd_agent *agent, int32_t x, int32_t y, double delay) {
    if (hd_area_holds(tile->area, x, y)) hd_agent_claim_here(lp, tile, crowd, agent, x, y);
    else if (hd_area_holds(hd_grid_area(tile->grid), x, y))
        memcpy(hd_send_to_place(lp, tile, x, y, delay, HD_AGENT_CLAIM)->data, agent,
               tile->grid->layers[crowd.agents].bytes);
}

/* Moves the winners in, once all claims have arrived. They have left other tiles after `delay`. */
HD_HANDLER void hd_agents_settle(hd_lp *lp, const hd_tile *tile, hd_crowd crowd, double delay) {
    size_t bytes = tile->grid->layers[crowd.agents].bytes;
    hd_edited_places agents = hd_edit_places(lp, tile, crowd.agents);
    hd_edited_places claims = hd_edit_places(lp, tile, crowd.claims);
    HD_CALL_ALL(tile->area, x, y) {
        size_t offset = (size_t)hd_place_index(claims.readable, x, y) * bytes;
        const hd_agent *winner = (const hd_agent *)(claims.first + offset);
        if (!winner->id) continue;
        if (hd_area_holds(tile->area, winner->x, winner->y))
            memset(agents.first +
                       (size_t)hd_place_index(agents.readable, winner->x, winner->y) * bytes,
                   0, bytes);
        else hd_send_to_place(lp, tile, winner->x, winner->y, delay, HD_AGENT_LEFT);
        hd_agent *moved = (hd_agent *)memcpy(agents.first + offset, winner, bytes);
        moved->x = (uint16_t)x;
        moved->y = (uint16_t)y;
        memset(claims.first + offset, 0, bytes);
    }
}

/* Handles an event of type HD_AGENT_CLAIM or HD_AGENT_LEFT. */
HD_HANDLER void hd_agents_receive(hd_lp *lp, const hd_tile *tile, hd_crowd crowd,
                                  const hd_event *event) {
    const hd_patch *patch = hd_payload(event);
    if (hd_type(event) == HD_AGENT_CLAIM)
        hd_agent_claim_here(lp, tile, crowd, patch->data, patch->left, patch->top);
    else
        memset(hd_edit_agent(lp, tile, crowd.agents, patch->left, patch->top), 0,
               tile->grid->layers[crowd.agents].bytes);
}

/* For set-up: makes room in a kind for agents that move up to `reach` places along each axis. */
static inline void hd_kind_add_agents(hd_kind *kind, const hd_grid *grid, int32_t reach) {
    uint64_t side = (uint64_t)grid->tile;
    kind->max_sends += side * (uint64_t)hd_least(grid->tile, 4 * reach);
    kind->max_journal += HD_JOURNAL(side * side, 0);
}

#endif
