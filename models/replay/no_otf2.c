#include "trace.h"

hd_status replay_read_otf2(replay_trace *trace, const char *path, const replay_selection *selection,
                           hd_error *error) {
    (void)trace, (void)selection;
    return hd_error_set(error, HD_BAD_INPUT,
                        "%s: this Heddle was built without OTF2; install "
                        "libopen-trace-format2-dev and build it again",
                        path);
}
