#include "lib/battery/console_job.h"

#include "lib/battery/console.h"
#include "lib/battery/health.h"
#include "lib/support/append.h"

#include <ctype.h>
#include <string.h>

#define ANSWER_WAIT_NS NS_PER_S
#define MAX_ANSWER_NS (6 * NS_PER_S)
#define RESET_WAIT_NS (4 * NS_PER_S) /* BeamBreak's utility waits this long */
#define RESTART_WAIT_NS NS_PER_S

const char *const console_phase_names[] = {"idle",      "reading",    "checking",
                                           "clearing",  "restarting", "watching",
                                           "examining", "done",       "failed"};

static void enter(struct console_job *job, enum console_phase phase, const char *command,
                  int64_t now_ns)
{
    job->phase_began_ns = phase != job->phase ? now_ns : job->phase_began_ns;
    job->phase = phase;
    job->command = command;
    if (command) {
        console_route(job->host);
        job->sent_ns = now_ns;
    }
}

static void start(struct console_job *job, enum console_phase phase, int64_t timeout_ns,
                  int64_t now_ns)
{
    *job = (struct console_job){job->state, job->host, .timeout_ns = timeout_ns};
    enter(job, phase, CONSOLE_LIST_CELLS, now_ns);
}

void console_job_read_cells(struct console_job *job, int64_t timeout_ns, int64_t now_ns)
{
    start(job, CONSOLE_READING, timeout_ns, now_ns);
}

void console_job_clear_lockout(struct console_job *job, int64_t timeout_ns, int64_t now_ns)
{
    start(job, CONSOLE_CHECKING, timeout_ns, now_ns);
}

bool console_job_is_running(const struct console_job *job)
{
    return job->phase > CONSOLE_IDLE && job->phase < CONSOLE_DONE;
}

/* The restart takes the power and the brakes away. */
static bool is_at_rest(const struct battery_state *state, struct error *error)
{
    return battery_state_is_at_rest(state) ||
           FAIL(error, "refusing: %.1f A is flowing; stop the board, and unplug the charger",
                battery_state_load_ma(state) / 1000.0);
}

bool is_safe_to_clear(const struct battery_state *state, struct error *error)
{
    struct verdict verdict;

    if (!is_at_rest(state, error)) {
        return false;
    }
    health_judge_as_locked(state, &verdict);
    verdict.advice[0] = (char)tolower((unsigned char)verdict.advice[0]);
    return verdict.kind == VERDICT_SAFE_TO_CLEAR || FAIL(error, "refusing: %s", verdict.advice);
}

static bool has_new_list(const struct console_job *job)
{
    return job->state->listed_ns > job->phase_began_ns;
}

/* True once a new list has come, or the time for one is up. */
static bool has_finished_asking(struct console_job *job, int64_t now_ns)
{
    const int64_t waited_ns = now_ns - job->sent_ns;

    if (has_new_list(job)) {
        return true;
    }
    if (waited_ns < (job->state->answer.count > 0 ? MAX_ANSWER_NS : ANSWER_WAIT_NS)) {
        return false;
    }
    if (now_ns - job->phase_began_ns >= job->timeout_ns) {
        return true;
    }
    enter(job, job->phase, CONSOLE_LIST_CELLS, now_ns);
    return false;
}

static bool read_cells(struct console_job *job, int64_t now_ns)
{
    if (!has_finished_asking(job, now_ns)) {
        return true;
    }
    if (!has_new_list(job)) {
        return FAIL(&job->error, "the battery's console gave no full list of cells; it needs about "
                                 "10 s after power-on, so try again");
    }
    if (job->phase == CONSOLE_READING) {
        job->phase = CONSOLE_DONE;
        return true;
    }
    if (!is_safe_to_clear(job->state, &job->error)) {
        return false;
    }
    enter(job, CONSOLE_CLEARING, CONSOLE_CLEAR_LOCKOUT, now_ns);
    return true;
}

static bool wait_to_restart(struct console_job *job, int64_t now_ns)
{
    if (!is_at_rest(job->state, &job->error)) {
        append(job->error.text, sizeof job->error.text,
               ". The battery was told to clear its lockout, but has not been restarted");
        return false;
    }
    if (now_ns - job->sent_ns >= RESET_WAIT_NS) {
        enter(job, CONSOLE_RESTARTING, CONSOLE_RESTART, now_ns);
    }
    return true;
}

static bool wait_for_return(struct console_job *job, int64_t now_ns)
{
    const int64_t restarted_ns = job->sent_ns + RESTART_WAIT_NS;

    if (job->state->charge_ns > restarted_ns) {
        job->was_clear = !battery_state_is_locked_out(job->state);
        enter(job, CONSOLE_WATCHING, NULL, now_ns);
    }
    return job->phase == CONSOLE_WATCHING || now_ns - restarted_ns < job->timeout_ns ||
           FAIL(&job->error,
                "the battery has not come back; switch it on, and look at its verdict");
}

static bool watch_for_relock(struct console_job *job, int64_t now_ns)
{
    const int64_t watched_ns = now_ns - job->phase_began_ns;

    if (battery_state_is_locked_out(job->state)) {
        if (job->was_clear) {
            error_set(&job->error, "the battery locked again %.0f s after its restart",
                      (double)watched_ns / NS_PER_S);
        } else {
            error_set(&job->error, "the battery still reports an error");
        }
        enter(job, CONSOLE_EXAMINING, CONSOLE_LIST_CELLS, now_ns);
    } else if (now_ns - job->state->reported_ns > BATTERY_STATE_SILENCE_NS) {
        return FAIL(&job->error,
                    "the battery fell silent after its restart; switch it on, and look "
                    "at its verdict");
    } else if (watched_ns >= RELOCK_WATCH_S * NS_PER_S) {
        job->phase = CONSOLE_DONE;
    }
    return true;
}

static bool examine(struct console_job *job, int64_t now_ns)
{
    const struct cell_list *cells = &job->state->cells;

    if (!has_finished_asking(job, now_ns)) {
        return true;
    }
    append(
        job->error.text, sizeof job->error.text,
        ", so its fault is still there. %s the restart, cell %u was the lowest at %u mV, and the "
        "spread was %u mV. Do not clear it again or charge it; have a repair shop look at it",
        has_new_list(job) ? "After" : "Before", cells->lowest + 1, cells->mv[cells->lowest],
        cells->mv[cells->highest] - cells->mv[cells->lowest]);
    return false;
}

void console_job_step(struct console_job *job, int64_t now_ns)
{
    /* Each is false when the job has failed. */
    static bool (*const steps[CONSOLE_DONE])(struct console_job *, int64_t) = {
        [CONSOLE_READING] = read_cells,        [CONSOLE_CHECKING] = read_cells,
        [CONSOLE_CLEARING] = wait_to_restart,  [CONSOLE_RESTARTING] = wait_for_return,
        [CONSOLE_WATCHING] = watch_for_relock, [CONSOLE_EXAMINING] = examine,
    };

    battery_state_settle(job->state, now_ns);
    if (job->command && now_ns - job->sent_ns >= CONSOLE_ROUTING_MS * NS_PER_MS) {
        console_command(job->host, job->command);
        /* A port does not hear its own frames. */
        health_take_command(job->state, job->command, strlen(job->command), now_ns);
        job->command = NULL;
    } else if (!job->command && console_job_is_running(job) && !steps[job->phase](job, now_ns)) {
        job->phase = CONSOLE_FAILED;
    }
}
