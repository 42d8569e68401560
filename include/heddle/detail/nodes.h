/* The nodes that containers are made of. They lie in an LP's storage and are linked by offsets. A
 * node that is freed is kept for the container's next item. */
#ifndef HEDDLE_DETAIL_NODES_H
#define HEDDLE_DETAIL_NODES_H

#include <heddle/growth.h>

/* A node's offset, which is a multiple of 8, plus one of the marks below; 0 for no node. */
typedef uint32_t __attribute__((may_alias)) hd_node_link;
enum { HD_LINK_TO_ITEM = 1, HD_LINK_TO_BRANCH = 2, HD_LINK_MARKS = 7 };

HD_DEVICE_INLINE const char *hd_node_at(const hd_lp *lp, hd_node_link link) {
    return lp->storage + (link & ~(uint32_t)HD_LINK_MARKS);
}

HD_DEVICE_INLINE void hd_set_link(hd_lp *lp, const void *place, hd_node_link link) {
    *(hd_node_link *)hd_edit_bytes(lp, place, sizeof link) = link;
}

/* Returns a zeroed, writable node, and its link in `*link`. A spare node starts with a link to the
 * next. After a fault the node is scrap. */
HD_HANDLER void *hd_node_take(hd_lp *lp, hd_node_link *spares, size_t bytes, uint32_t mark,
                              hd_node_link *link) {
    *link = *spares ? *spares : (uint32_t)lp->storage_bytes | mark;
    if (*spares) *spares = *(const hd_node_link *)hd_node_at(lp, *link);
    else hd_grow_bytes(lp, bytes);
    if (lp->fault.code) return hd_lp_scrap(lp);
    hd_word *words = (hd_word *)hd_edit_bytes(lp, hd_node_at(lp, *link), HD_ROUND8(bytes));
    for (size_t i = 0; i < HD_ROUND8(bytes) / 8; i++) words[i] = 0;
    return words;
}

HD_DEVICE_INLINE void hd_node_give_back(hd_lp *lp, hd_node_link *spares, hd_node_link link) {
    hd_set_link(lp, hd_node_at(lp, link), *spares);
    *spares = link;
}

/* Nodes are reused, so all items of a container have the size of its first. */
HD_DEVICE_INLINE void hd_require_item_size(hd_lp *lp, uint32_t *item_bytes, size_t bytes) {
    if (!*item_bytes) *item_bytes = (uint32_t)bytes;
    if (HD_UNLIKELY(*item_bytes != bytes))
        hd_lp_fault(lp, HD_FAULT_ITEM, *item_bytes, (double)bytes);
}

#endif
