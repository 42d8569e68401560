/* Takes the place of metis.c in a build without the library. */
#include "lb/strategies/strategies.h"

hd_status hd_metis_needs(const hd_balance_tuning *tuning, unsigned *needs, hd_error *error) {
    (void)tuning;
    *needs = HD_BALANCE_EDGES;
    return hd_error_set(error, HD_BAD_INPUT,
                        "metis is not in this build; install libmetis-dev and build again");
}

hd_status hd_strategy_metis(hd_decision *d) {
    return hd_metis_needs(NULL, &(unsigned){0}, d->error);
}
