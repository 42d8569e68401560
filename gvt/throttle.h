/* Send throttling (Mikida, section 4.4.3): remote events far ahead of GVT wait at their sender,
 * where an anti-event can cancel them for free. This decides how far is far. */
#ifndef HEDDLE_GVT_THROTTLE_H
#define HEDDLE_GVT_THROTTLE_H

#include "gvt/gvt.h"

HD_BEGIN_C

enum { HD_THROTTLE_OFF = -1, HD_THROTTLE_AUTO = -2 };

typedef struct {
    double offset;   /* in buckets, or one of the above */
    double distance; /* learnt, in virtual time */
    uint64_t sent_before, anti_before;
} hd_throttle;

void hd_throttle_init(hd_throttle *throttle, double offset);

/* At the start and after each estimate: the time from which to hold events, always beyond GVT.
 * `sent` and `anti` are the device's totals, and `local` is how far it has run. */
double hd_throttle_update(hd_throttle *throttle, const hd_gvt *gvt, double local, uint64_t sent,
                          uint64_t anti);

HD_END_C
#endif
