#include "host/run/planner.h"

#include "base/system.h"
#include "gvt/algorithms.h"
#include "host/net/stack.h"
#include "host/run/gpu_policy.h"
#include "kernels/cuda/step_costs.h"

#include <stdio.h>
#include <stdlib.h>

/* A balancer needs a few dozen blocks on a device to even out its load to a few percent. */
enum { BLOCKS_PER_DEVICE = 32, MOST_BLOCKS = 1 << 24 };

/* A run starts with a thread for this many events in a lookahead, and this many LPs. That is enough
 * to be nearly sure that it pays. */
enum { EVENTS_PER_THREAD = 4096, LPS_PER_THREAD = 64 };

/* Under --memory-limit, a run changes devices only while it could grow by this factor on them. */
enum { ROOM_TO_GROW = 2 };

enum { DEFAULT_VIRTUAL_DEVICES = 64 };

/* Among several devices, a step also packs, sends and contributes to GVT. By estimate, that
 * takes a GPU four times as long, and a CPU as long as 64 events. A CPU's wait lasts for two such
 * steps. */
enum { GPU_STEPS_WITH_MESSAGES = 4, CPU_STEP_WITH_MESSAGES = 64, CPU_STEPS_IN_A_WAIT = 2 };

/* A merged event goes through a heap, and draws its random numbers without vectors. */
enum { MERGE_COST = 1 };

/* Its address is NULL in a program that is linked without the CUDA library. */
extern hd_balance_offload hd_gpu_greedy __attribute__((weak));

hd_balance_offload *hd_gpu_offload(void) { return hd_gpu_greedy; }

typedef struct {
    hd_plan *plan;
    hd_settings *settings;
    hd_error *error;
    uint32_t gpus; /* that this process sees, if it has looked */
} planner;

/* A scheduler may show each rank only its own GPUs, so a rank may take all that it sees. */
static bool has_enough_gpus(const hd_plan *plan, uint64_t devices, uint32_t gpus) {
    return devices * plan->rank.node_count <= gpus || devices == gpus;
}

static const hd_backend *gpu_backend(const hd_plan *plan) {
    return plan->setup->model->kernels->gpu->backend;
}

/* For --backend auto. If there is a GPU and the run cannot take `devices` of them, the note says
 * why. */
static bool can_run_on_gpus(const hd_plan *plan, uint64_t devices, uint32_t gpus,
                            const hd_error *why_none, hd_plan_note *note) {
    if (!gpus) {
        if (why_none->status == HD_BAD_INPUT)
            snprintf(note->text, sizeof note->text, "running on CPU threads, because %.400s",
                     why_none->message);
    } else if (!has_enough_gpus(plan, devices, gpus)) {
        snprintf(note->text, sizeof note->text,
                 "running on CPU threads, because the run asks this machine for %llu devices and "
                 "it has %u GPU%s",
                 (unsigned long long)devices * plan->rank.node_count, gpus, gpus == 1 ? "" : "s");
    } else if (devices * plan->rank.count > 1 && !hd_can_join_gpus()) {
        snprintf(note->text, sizeof note->text,
                 "running on CPU threads, because several GPUs need NCCL; install libnccl-dev and "
                 "build again");
    } else {
        return true;
    }
    return false;
}

/* A tenth of the memory is left to the rest of the process. */
static uint64_t usable_memory(const hd_device_info *hardware) { return hardware->memory / 10 * 9; }

hd_gpu_stock hd_find_gpu_stock(const hd_plan *plan, hd_plan_note *note) {
    hd_error why = {0};
    uint32_t gpus = gpu_backend(plan)->count(&why), fewest = plan->open.count ? 1 : plan->devices;
    if (!can_run_on_gpus(plan, fewest, gpus, &why, note)) return (hd_gpu_stock){0};
    hd_device_info gpu;
    gpu_backend(plan)->describe(plan->first_gpu, &gpu);
    uint64_t limit = plan->settings->memory_limit, memory = usable_memory(&gpu);
    return (hd_gpu_stock){.fewest = fewest,
                          .most = plan->open.count && hd_can_join_gpus() ? gpus : fewest,
                          .memory = limit && limit < memory ? limit : memory};
}

/* Without a usual delay, all pending events are taken to be ready at once. */
static hd_parallelism hinted_parallelism(const hd_setup *setup) {
    double delay = setup->expected_delay;
    return (hd_parallelism){.events = setup->expected_events,
                            .busiest = ceil(setup->expected_events / setup->world.lp_count),
                            .steps = hd_steps_for(delay > 0 ? delay / setup->world.lookahead : 1)};
}

static bool hints_call_for_gpu(const hd_plan *plan) {
    const hd_setup *setup = plan->setup;
    return setup->expected_delay > 0 &&
           hd_gpu_worth(hinted_parallelism(setup)) >= hd_worth_to_take_gpu(plan->open.cores) &&
           hd_repays_starting_gpu(setup->expected_events * setup->end / setup->expected_delay);
}

/* Ranks cannot change their devices later, so they take any GPU. */
static void choose_first_backend(planner *self) {
    hd_plan *plan = self->plan;
    uint64_t devices = self->settings->devices ? self->settings->devices : 1;
    self->settings->backend = HD_BACKEND_CPU;
    if (!gpu_backend(plan) || (plan->rank.count == 1 && !hints_call_for_gpu(plan))) return;
    hd_error why = {0};
    self->gpus = gpu_backend(plan)->count(&why);
    if (can_run_on_gpus(plan, devices, self->gpus, &why, &plan->note))
        self->settings->backend = HD_BACKEND_CUDA;
    else plan->open.backend = false;
}

static hd_status require_gpus(planner *self) {
    const hd_backend *gpu = gpu_backend(self->plan);
    hd_error why = {0};
    self->gpus = gpu ? gpu->count(&why) : 0;
    if (self->gpus) return HD_OK;
    return hd_error_set(self->error, HD_BAD_INPUT, "--backend cuda: %s; use --backend cpu",
                        gpu ? why.message
                            : "this build has no CUDA; install the CUDA Toolkit "
                              "(nvidia-cuda-toolkit) and build again");
}

static void use_backend(hd_plan *plan, bool gpus) {
    plan->backend = gpus ? gpu_backend(plan) : &hd_cpu_backend;
}

static hd_status choose_backend(planner *self) {
    const int *backend = &self->settings->backend;
    if (*backend == HD_BACKEND_CUDA) HD_TRY(require_gpus(self));
    if (*backend == HD_BACKEND_AUTO) choose_first_backend(self);
    if (*backend != HD_BACKEND_REFERENCE) use_backend(self->plan, *backend == HD_BACKEND_CUDA);
    return HD_OK;
}

static bool on_gpus(const hd_plan *plan) { return hd_plan_hardware(plan).gpus; }

static uint32_t hinted_threads(const hd_plan *plan) {
    const hd_setup *setup = plan->setup;
    double share_in_a_lookahead =
        setup->expected_delay > 0 ? setup->world.lookahead / setup->expected_delay : 0;
    double by_events = setup->expected_events * share_in_a_lookahead / EVENTS_PER_THREAD;
    double by_lps = (double)setup->world.lp_count / LPS_PER_THREAD;
    return (uint32_t)fmax(1, fmin(fmin(by_events, by_lps), plan->open.cores));
}

static uint32_t first_device_count(const planner *self) {
    const hd_plan *plan = self->plan;
    if (hd_plan_is_virtual(plan)) return DEFAULT_VIRTUAL_DEVICES;
    if (!plan->backend || plan->rank.count > 1) return 1;
    if (!on_gpus(plan)) return hinted_threads(plan);
    return hd_gpus_that_pay(hinted_parallelism(plan->setup), 0,
                            hd_can_join_gpus() ? self->gpus : 1);
}

static hd_status assign_gpus(planner *self) {
    hd_plan *plan = self->plan;
    if (plan->devices > 1 && !hd_can_join_gpus())
        return hd_error_set(self->error, HD_BAD_INPUT,
                            "several GPUs need NCCL; install libnccl-dev and build again");
    uint32_t wanted = plan->local_devices * plan->rank.node_count;
    if (wanted <= self->gpus) plan->first_gpu = plan->rank.node_rank * plan->local_devices;
    if (has_enough_gpus(plan, plan->local_devices, self->gpus)) return HD_OK;
    return hd_error_set(self->error, HD_BAD_INPUT,
                        "this machine has %u GPU%s, and the run asks it for %u; lower --devices%s",
                        self->gpus, self->gpus == 1 ? "" : "s", wanted,
                        plan->rank.node_count > 1 ? " or the ranks on each node" : "");
}

static hd_status choose_devices(planner *self) {
    hd_plan *plan = self->plan;
    hd_settings *settings = self->settings;
    if (!settings->devices) settings->devices = first_device_count(self);
    if (settings->devices * plan->rank.count > HD_MAX_DEVICES)
        return hd_error_set(self->error, HD_BAD_INPUT, "a run may have at most %d devices in all",
                            HD_MAX_DEVICES);
    plan->local_devices = (uint32_t)settings->devices;
    plan->devices = plan->backend ? plan->local_devices * plan->rank.count : 1;
    return on_gpus(plan) ? assign_gpus(self) : HD_OK;
}

/* Between threads, or the GPUs of a node, a round is over sooner than they would keep the history
 * to run on. */
static bool waits_are_brief(const hd_plan *plan) {
    if (hd_plan_is_virtual(plan)) return plan->devices <= plan->machine.devices_per_node;
    return on_gpus(plan) ? plan->rank.node_count == plan->rank.count : plan->rank.count == 1;
}

static void set_costs(hd_plan *plan, double step_cost, double undo_cost, double enough_safe_share) {
    plan->costs = (hd_costs){.step = step_cost,
                             .undo = undo_cost,
                             .merge = MERGE_COST,
                             .enough_safe_share = enough_safe_share,
                             .waits_are_brief = waits_are_brief(plan)};
    if (plan->devices == 1) return;
    bool gpus = on_gpus(plan) || hd_plan_is_virtual(plan);
    plan->costs.step = gpus ? GPU_STEPS_WITH_MESSAGES * step_cost : CPU_STEP_WITH_MESSAGES;
    plan->costs.wait = plan->costs.step * (gpus ? 1 : CPU_STEPS_IN_A_WAIT);
}

/* A device that waits for the others sends a message and sits out two reductions. */
static hd_status load_machine(hd_plan *plan, hd_error *error) {
    const hd_machine *machine = &plan->machine;
    if (plan->rank.count > 1)
        return hd_error_set(error, HD_BAD_INPUT,
                            "--virtual runs in one process; start it without mpiexec");
    HD_TRY(hd_machine_load(&plan->machine, plan->settings->machine, error));
    double waiting = machine->message + 2 * machine->reduction * hd_top_bit(plan->devices);
    plan->costs.step =
        fmax(0.25, (machine->step + machine->send) * machine->lanes / machine->event);
    plan->costs.wait = plan->devices > 1 ? waiting * machine->lanes / machine->event : 0;
    plan->costs.undo = 1 + machine->undo / machine->event;
    plan->merges &= machine->lanes == 1 && !hd_machine_has_gpus(machine);
    if (hd_machine_has_gpus(machine))
        set_costs(plan, HD_GPU_STEP_COST / machine->scale, HD_GPU_UNDO_COST,
                  HD_GPU_ENOUGH_SAFE_SHARE);
    return HD_OK;
}

static void describe_hardware(hd_plan *plan) {
    if (on_gpus(plan)) plan->backend->describe(plan->first_gpu, &plan->hardware);
    else plan->hardware = plan->open.processor;
}

static hd_status choose_protocol(hd_plan *plan, hd_error *error) {
    const hd_settings *settings = plan->settings;
    const hd_backend *backend = plan->backend ? plan->backend : &hd_cpu_backend;
    describe_hardware(plan);
    plan->gvt = (hd_gvt_options){.algorithm = hd_gvt_algorithm_at(settings->gvt),
                                 .trigger = (hd_trigger)settings->gvt_trigger,
                                 .interval = fmax(settings->gvt_interval, 0),
                                 .async = settings->gvt_async};
    bool asks_for_time_warp = settings->window > 0 || settings->sync == HD_SYNC_OPTIMISTIC;
    plan->in_order = backend->host_memory && plan->devices == 1 && !asks_for_time_warp &&
                     !hd_plan_is_virtual(plan);
    bool balances = strcmp(settings->lb, "off") != 0 && plan->devices > 1;
    plan->measures_loads = plan->backend && (balances || settings->dump_loads);
    plan->merges = backend->host_memory && !asks_for_time_warp && plan->gvt.interval == 0;
    if (hd_plan_is_virtual(plan)) return load_machine(plan, error);
    set_costs(plan, backend->step_cost, backend->undo_cost, backend->enough_safe_share);
    return HD_OK;
}

double hd_plan_bytes_needed(const hd_plan *plan, double pending) {
    const hd_setup *setup = plan->setup;
    return (double)setup->cell_bytes + (double)setup->storage_bytes +
           (double)setup->first_annex_bytes + pending * hd_plan_event_bytes(plan);
}

/* Ranks on one node share the host's memory. */
static hd_status check_memory(hd_plan *plan, double pending, hd_error *error) {
    const char *model = plan->setup->model->name;
    double each = hd_plan_bytes_needed(plan, pending) / plan->devices;
    double limit = (double)plan->settings->memory_limit;
    if (limit > 0 && each > limit)
        return hd_error_set(error, HD_FAILED,
                            "%s needs %s on each device for its LPs and pending events, and "
                            "--memory-limit is %s",
                            model, hd_format_size(each).text, hd_format_size(limit).text);
    plan->memory = usable_memory(&plan->hardware) / (on_gpus(plan) ? 1 : plan->rank.node_count);
    double needed = on_gpus(plan) ? each : each * plan->local_devices;
    if (needed <= (double)plan->memory) return HD_OK;
    return hd_error_set(error, HD_FAILED,
                        "%s needs %s of memory%s for its LPs and pending events, and %s is "
                        "available",
                        model, hd_format_size(needed).text, on_gpus(plan) ? " on each GPU" : "",
                        hd_format_size((double)plan->memory).text);
}

/* Ranks and virtual devices keep what they start with. So does a run that dumps its loads, since
 * there is a file for each device. */
static void find_open_choices(hd_plan *plan) {
    const hd_settings *settings = plan->settings;
    bool may_change = plan->rank.count == 1 && !hd_plan_is_virtual(plan) && !settings->dump_loads &&
                      settings->backend != HD_BACKEND_REFERENCE;
    plan->open = (hd_open_choices){.backend = may_change && settings->backend == HD_BACKEND_AUTO &&
                                              gpu_backend(plan),
                                   .count = may_change && !settings->devices,
                                   .cores = hd_core_count()};
    hd_cpu_backend.describe(0, &plan->open.processor);
}

/* --memory-limit is for each device, so a run under one never has fewer threads than its hints
 * give. Whether it fits must not depend on what a clock has measured. */
static void bound_threads(hd_plan *plan) {
    hd_open_choices *open = &plan->open;
    open->fewest_threads = open->most_threads = plan->devices;
    if (!open->count) return;
    uint64_t block = plan->settings->block ? plan->settings->block : 1;
    double blocks = ceil(plan->setup->world.lp_count / (double)block);
    open->fewest_threads = plan->settings->memory_limit ? hinted_threads(plan) : 1;
    open->most_threads = (uint32_t)fmax(fmin(open->cores, blocks), hinted_threads(plan));
}

static const char *first_reason(const hd_plan *plan, bool backend_is_named, bool count_is_named) {
    if (!plan->backend || (count_is_named && (backend_is_named || !gpu_backend(plan))))
        return "the options name it";
    if (hd_plan_is_virtual(plan)) return "that is the default for a virtual cluster";
    if (plan->rank.count > 1) return "each rank keeps what it starts with";
    if (on_gpus(plan) && !backend_is_named) return "the model's hints promise a GPU enough events";
    if (count_is_named) return "the options name the count, and no GPU was found to pay";
    if (plan->devices > 1) return "the model's hints promise them enough events";
    if (on_gpus(plan)) return "no more were found to pay";
    if (!plan->open.count) return "--dump-loads keeps the devices that a run starts with";
    if (plan->open.most_threads > 1) return "the run was too short to try more";
    return plan->open.cores > 1 ? "its LPs are all in one block" : "there is only one core";
}

/* A power of two, or of four for square blocks. Blocks stay the same when the devices change, so
 * they are made for the most that there may be. */
static uint64_t default_block_lps(const hd_plan *plan) {
    uint64_t lps_per_device =
        plan->setup->world.lp_count / (uint32_t)fmax(plan->devices, plan->open.most_threads);
    uint32_t bits = hd_top_bit(lps_per_device / BLOCKS_PER_DEVICE | 1);
    return 1ull << (plan->setup->square_blocks ? bits / 2 * 2 : bits);
}

static hd_status choose_blocks(planner *self) {
    hd_plan *plan = self->plan;
    if (!self->settings->block) self->settings->block = default_block_lps(plan);
    uint64_t block_lps = self->settings->block;
    uint64_t count = (plan->setup->world.lp_count + block_lps - 1) / block_lps;
    if (count > MOST_BLOCKS)
        return hd_error_set(self->error, HD_BAD_INPUT,
                            "--block %llu makes %llu blocks, and the limit is %d",
                            (unsigned long long)block_lps, (unsigned long long)count, MOST_BLOCKS);
    plan->block_lps = (uint32_t)block_lps;
    plan->block_count = (uint32_t)count;
    return HD_OK;
}

/* Each device starts with an equal run of neighbouring blocks. */
static hd_status deal_blocks(hd_plan *plan, hd_error *error) {
    uint64_t count = plan->block_count;
    plan->owners = malloc(count * sizeof *plan->owners);
    if (!plan->owners) return hd_out_of_memory(error);
    for (uint64_t i = 0; i < count; i++) plan->owners[i] = (uint16_t)(i * plan->devices / count);
    return HD_OK;
}

hd_status hd_plan_make(hd_plan *plan, hd_settings *settings, const hd_setup *setup,
                       hd_rank_info rank, hd_error *error) {
    *plan = (hd_plan){.settings = settings,
                      .setup = setup,
                      .expected_events = setup->expected_events,
                      .rank = rank};
    planner self = {.plan = plan, .settings = settings, .error = error};
    bool backend_is_named = settings->backend != HD_BACKEND_AUTO;
    bool count_is_named = settings->devices > 0;
    find_open_choices(plan);
    HD_TRY(choose_backend(&self));
    HD_TRY(choose_devices(&self));
    bound_threads(plan);
    plan->reason = first_reason(plan, backend_is_named, count_is_named);
    HD_TRY(choose_protocol(plan, error));
    HD_TRY(check_memory(plan, setup->expected_events, error));
    HD_TRY(choose_blocks(&self));
    return deal_blocks(plan, error);
}

/* The events may all be on one of the threads, which will need room for history too. */
static hd_status check_room_for_more_threads(const hd_plan *plan, double pending, hd_error *error) {
    double limit = (double)plan->settings->memory_limit;
    bool are_more = !on_gpus(plan) && plan->devices > plan->open.fewest_threads;
    if (!are_more || limit == 0 || ROOM_TO_GROW * hd_plan_bytes_needed(plan, pending) <= limit)
        return HD_OK;
    return hd_error_set(error, HD_FAILED, "--memory-limit leaves more threads too little room");
}

/* A GPU's chunks follow the events that there are, since each costs it a copy. */
hd_status hd_plan_again(hd_plan *plan, const hd_plan *first, const hd_plan_change *change,
                        hd_error *error) {
    *plan = *first;
    plan->owners = NULL;
    plan->start = change->start;
    plan->devices = plan->local_devices = change->hardware.devices;
    plan->inherits_blocks = change->from_threads && !change->hardware.gpus;
    if (change->hardware.gpus) plan->expected_events = change->pending;
    use_backend(plan, change->hardware.gpus);
    HD_TRY(choose_protocol(plan, error));
    HD_TRY(check_memory(plan, change->pending, error));
    HD_TRY(check_room_for_more_threads(plan, change->pending, error));
    return deal_blocks(plan, error);
}

void hd_plan_settle(hd_plan *plan, hd_settings *settings, hd_hardware hardware) {
    settings->backend = hardware.gpus ? HD_BACKEND_CUDA : HD_BACKEND_CPU;
    settings->devices = plan->devices = plan->local_devices = hardware.devices;
    if (hardware.gpus == on_gpus(plan)) return;
    use_backend(plan, hardware.gpus);
    describe_hardware(plan);
}

void hd_plan_free(hd_plan *plan) { free(plan->owners); }
