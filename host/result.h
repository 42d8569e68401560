/* The JSON document of a finished run. docs/formats.md describes it. */
#ifndef HEDDLE_HOST_RESULT_H
#define HEDDLE_HOST_RESULT_H

#include "base/json.h"
#include "host/job.h"

/* Asks the model for its results. Sets the job's error and returns NULL on failure. */
json_t *hd_result_build(hd_job *job, const hd_options *options);

#endif
