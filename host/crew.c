#include "host/crew.h"

#include "base/system.h"
#include "host/net/gpu_transport.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

/* One thread's share: every `stride`th device from `first`. */
typedef struct {
    hd_crew *crew;
    void (*task)(hd_crew *crew, hd_device *device); /* NULL to run the loops */
    uint32_t first, stride;
    int parent_core;
    pthread_t thread;
} shift;

typedef struct {
    double busy_since, idle_since;
    uint32_t idle_polls;
} pace;

/* Spins for as long as it has just worked, since the others are then about to finish too, and
 * after that sleeps. Yielding would give a whole time slice away on a busy machine. */
static void rest(pace *own, bool busy) {
    enum { SHORT_WAIT = 512 };
    if (busy) {
        if (own->idle_polls >= SHORT_WAIT) own->busy_since = hd_seconds();
        own->idle_polls = 0;
    } else if (++own->idle_polls == SHORT_WAIT) {
        own->idle_since = hd_seconds();
    } else if (own->idle_polls > 4 * SHORT_WAIT &&
               hd_seconds() - own->idle_since > fmin(own->idle_since - own->busy_since, 0.002)) {
        nanosleep(&(struct timespec){0, 1000}, NULL);
    }
}

static void run_loops(const shift *own) {
    hd_crew *crew = own->crew;
    pace tempo = {.busy_since = hd_seconds()};
    for (bool running = true; running && !hd_fabric_aborted(crew->fabric);) {
        bool busy = running = false;
        for (uint32_t i = own->first; i < crew->job->local_devices; i += own->stride) {
            hd_poll poll = hd_device_poll(&crew->devices[i]);
            if (crew->devices[i].error.status) hd_fabric_abort(crew->fabric);
            running |= poll != HD_POLL_STOPPED;
            busy |= poll == HD_POLL_BUSY;
        }
        rest(&tempo, busy);
    }
}

/* Linux may leave a new thread on its parent's core for a long time, the more so if the two take
 * turns to sleep. This moves it to the nth core after that one, without pinning it there. */
static void step_aside(int parent_core, uint32_t nth) {
    cpu_set_t allowed, one;
    if (parent_core < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
    size_t core = (size_t)parent_core;
    for (uint32_t passed = 0; passed < nth; passed += CPU_ISSET(core, &allowed) != 0)
        core = (core + 1) % CPU_SETSIZE;
    CPU_ZERO(&one);
    CPU_SET(core, &one);
    if (sched_setaffinity(0, sizeof one, &one) == 0) sched_setaffinity(0, sizeof allowed, &allowed);
}

static void *serve(void *argument) {
    const shift *own = argument;
    if (own->first) step_aside(own->parent_core, own->first);
    for (uint32_t i = own->first; i < own->crew->job->local_devices; i += own->stride) {
        hd_device *device = &own->crew->devices[i];
        if (device->context) device->backend->enter(device->context);
        if (own->task) own->task(own->crew, device);
    }
    if (!own->task) run_loops(own);
    return NULL;
}

/* A GPU has a thread of its own; CPU devices share threads once they outnumber the cores. */
static uint32_t thread_count(const hd_job *job) {
    uint32_t cores = job->settings.machine ? 1 : hd_core_count();
    if (!job->backend->host_memory || job->local_devices <= cores) return job->local_devices;
    return cores;
}

static void run_shifts(hd_crew *crew, void (*task)(hd_crew *crew, hd_device *device)) {
    uint32_t count = thread_count(crew->job), started = 1;
    shift *shifts = calloc(count, sizeof *shifts);
    if (!shifts) {
        (void)hd_out_of_memory(&crew->job->error);
        return;
    }
    for (uint32_t i = 0; i < count; i++)
        shifts[i] = (shift){
            .crew = crew, .task = task, .first = i, .stride = count, .parent_core = sched_getcpu()};
    for (; started < count; started++) {
        int failure = pthread_create(&shifts[started].thread, NULL, serve, &shifts[started]);
        if (!failure) continue;
        hd_error_record(&crew->job->error, HD_FAILED, "cannot start a thread: %s",
                        strerror(failure));
        hd_fabric_abort(crew->fabric);
        break;
    }
    serve(&shifts[0]);
    for (uint32_t i = 1; i < started; i++) pthread_join(shifts[i].thread, NULL);
    free(shifts);
}

static void run_cluster(hd_crew *crew) {
    hd_job *job = crew->job;
    hd_cluster_wake(crew->cluster);
    for (uint32_t index; !job->error.status && hd_cluster_next(crew->cluster, &index);) {
        hd_poll poll = hd_device_poll(&crew->devices[index]);
        if (crew->devices[index].error.status) return;
        hd_cluster_polled(crew->cluster, index, poll != HD_POLL_BUSY,
                          hd_device_blocked(&crew->devices[index]));
        if (job->inspect) job->inspect(crew, job->inspect_user);
    }
    job->outcome.predicted_seconds = hd_cluster_seconds(crew->cluster);
    for (uint32_t i = 0; i < job->devices; i++)
        if (!crew->devices[i].stopped)
            hd_error_record(&job->error, HD_FAILED,
                            "device %u waits for ever; this is a fault in Heddle", i);
}

static void gather_errors(hd_crew *crew) {
    for (uint32_t i = 0; crew->devices && i < crew->job->local_devices; i++) {
        const hd_error *error = &crew->devices[i].error;
        if (error->status && !crew->devices[i].bystander)
            hd_error_record(&crew->job->error, error->status, "%s", error->message);
    }
}

hd_status hd_crew_check(hd_crew *crew) {
    gather_errors(crew);
    return hd_ranks_agree(crew->job->ranks, &crew->job->error);
}

hd_status hd_crew_each(hd_crew *crew, void (*task)(hd_crew *crew, hd_device *device)) {
    run_shifts(crew, task);
    return hd_crew_check(crew);
}

/* Like hd_crew_check, after work in which other ranks may be waiting for one that failed. */
static hd_status settle(hd_crew *crew) {
    gather_errors(crew);
    hd_ranks_settle(crew->job->ranks, crew->job->error.status != HD_OK);
    return hd_crew_check(crew);
}

hd_status hd_crew_run(hd_crew *crew, double stop) {
    hd_job *job = crew->job;
    for (uint32_t i = 0; i < job->local_devices; i++) hd_device_resume(&crew->devices[i], stop);
    double started = hd_seconds();
    if (crew->cluster) run_cluster(crew);
    else run_shifts(crew, NULL);
    job->outcome.seconds += hd_seconds() - started;
    return settle(crew);
}

static void open_device(hd_crew *crew, hd_device *device) {
    hd_job *job = crew->job;
    uint32_t local = (uint32_t)(device - crew->devices);
    if (hd_device_open(device, job, job->rank.rank * job->local_devices + local) != HD_OK) return;
    device->net =
        crew->cluster ? hd_cluster_net(crew->cluster, local) : hd_fabric_net(crew->fabric, local);
    device->net->error = &device->error;
}

static void join_team(hd_crew *crew, hd_device *device) {
    hd_gpu_member member = {device->net, device->backend, device->context, device->index};
    hd_net *net = device->backend->transport->join(crew->team, &member);
    if (net) device->net = net;
}

static bool has_joined(hd_crew *crew, const hd_device *device) {
    return crew->team &&
           device->net != hd_fabric_net(crew->fabric, (uint32_t)(device - crew->devices));
}

static void connect_device(hd_crew *crew, hd_device *device) {
    (void)crew;
    device->backend->transport->connect(device->net);
}

static void hang_up(hd_crew *crew, hd_device *device) {
    if (has_joined(crew, device))
        device->backend->transport->hang_up(device->net, crew->job->error.status != HD_OK);
}

static hd_status connect_gpus(hd_crew *crew) {
    hd_job *job = crew->job;
    crew->team = job->backend->transport->form(job->ranks, job->rank.rank, crew->fabric,
                                               job->local_devices, job->devices, &job->error);
    HD_TRY(hd_crew_check(crew));
    HD_TRY(hd_crew_each(crew, join_team));
    run_shifts(crew, connect_device);
    return settle(crew);
}

hd_status hd_crew_open(hd_crew *crew, hd_job *job) {
    *crew = (hd_crew){.job = job,
                      .devices = calloc(job->local_devices, sizeof *crew->devices),
                      .fabric = hd_fabric_new(job->local_devices, job->ranks, job->rank.rank)};
    if (job->settings.machine) crew->cluster = hd_cluster_new(&job->machine, job->devices);
    if (!crew->devices || !crew->fabric || (job->settings.machine && !crew->cluster))
        (void)hd_out_of_memory(&job->error);
    if (hd_crew_check(crew) != HD_OK || !crew->devices) return job->error.status;
    HD_TRY(hd_crew_each(crew, open_device));
    return job->backend->transport && job->devices > 1 ? connect_gpus(crew) : HD_OK;
}

hd_device *hd_crew_device(hd_crew *crew, uint32_t index) {
    if (index / crew->job->local_devices != crew->job->rank.rank) return NULL;
    hd_device *device = &crew->devices[index % crew->job->local_devices];
    device->backend->enter(device->context);
    return device;
}

void hd_crew_close(hd_crew *crew) {
    if (crew->team) run_shifts(crew, hang_up);
    for (uint32_t i = 0; crew->devices && i < crew->job->local_devices; i++) {
        hd_device *device = &crew->devices[i];
        if (device->context) device->backend->enter(device->context);
        if (has_joined(crew, device)) device->backend->transport->leave(device->net);
        device->net = NULL;
        hd_device_close(device);
    }
    if (crew->team) crew->job->backend->transport->disband(crew->team);
    hd_cluster_free(crew->cluster);
    hd_fabric_free(crew->fabric);
    free(crew->devices);
}
