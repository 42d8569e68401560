#pragma once

#include <string>
#include <vector>

// Every GVT algorithm, trigger and throttle setting.
inline const std::vector<std::string> GVT_SETTINGS = {
    " --gvt bucketed",
    " --gvt bucketed --gvt-interval 0.5",
    " --gvt bucketed --throttle auto",
    " --gvt bucketed --gvt-interval 0.5 --throttle 0",
    " --gvt bucketed --gvt-interval 0.25 --throttle 3",
    " --gvt bucketed --gvt-interval 0.5 --throttle auto",
    " --gvt blocking",
    " --gvt blocking --gvt-async",
    " --gvt blocking --gvt-trigger count --gvt-interval 20",
    " --gvt blocking --gvt-trigger count --gvt-interval 20 --gvt-async",
    " --gvt blocking --gvt-trigger leash --gvt-interval 1",
    " --gvt blocking --gvt-trigger leash --gvt-interval 1 --gvt-async",
    " --gvt phase",
    " --gvt phase --gvt-trigger count --gvt-interval 20",
    " --gvt phase --gvt-trigger leash --gvt-interval 1"};
