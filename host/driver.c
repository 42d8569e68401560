/* A run on devices, from the first event to the results. */
#include "host/harvest.h"

static void start_lps(hd_crew *crew, hd_device *device) {
    (void)crew;
    hd_blocks_visit(device, HD_STEP_START);
}

static void collect(void *user, hd_lp_id id, hd_site site) {
    const hd_setup *setup = user;
    setup->model->collect(setup->self, id, site.cell + 1, site.storage);
}

static hd_status drive(hd_crew *crew, hd_job *job) {
    HD_TRY(hd_crew_open(crew, job));
    HD_TRY(hd_crew_each(crew, start_lps));
    HD_TRY(hd_crew_run(crew, job->setup.end));
    HD_TRY(hd_harvest_outcome(crew));
    return job->setup.model->collect ? hd_harvest_lps(crew, collect, &job->setup) : HD_OK;
}

hd_status hd_driver_run(hd_job *job) {
    hd_crew crew;
    hd_status status = drive(&crew, job);
    hd_crew_close(&crew);
    return status;
}
