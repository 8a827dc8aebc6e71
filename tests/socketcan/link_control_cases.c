/*
 * lib/bus/link_control.c with the real libsocketcan and a real kernel. It makes links, so
 * test_libsocketcan.py runs it where the tests have a kernel or a namespace to themselves.
 */
#include "check.h"
#include "lib/bus/link_control.h"
#include "lib/bus/link_state.h"
#include "lib/support/log.h"

#include <errno.h>
#include <net/if.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define LINK_NAME "vcan9"

static unsigned link_index;
static int saved_stderr;
static void (*during_lookup)(void);

static unsigned index_of(const char *name)
{
    struct link link;
    struct error error;

    return link_query(name, &link, &error) ? link.index : 0;
}

/* Replaces the C library's, so that a test can act in the middle of a call to libsocketcan. */
unsigned
if_nametoindex(const char *name) // NOLINT(readability-inconsistent-declaration-parameter-name)
{
    const unsigned index = index_of(name);

    if (during_lookup) {
        during_lookup();
    }
    return index;
}

static int set_up(void **unused)
{
    const int capture = memfd_create("stderr", MFD_CLOEXEC);

    (void)unused;
    during_lookup = NULL;
    assert_int_equal(link_create_vcan(LINK_NAME), 0);
    link_index = index_of(LINK_NAME);
    saved_stderr = dup(STDERR_FILENO);
    dup2(capture, STDERR_FILENO);
    return close(capture);
}

static int tear_down(void **unused)
{
    (void)unused;
    link_delete(link_index);
    dup2(saved_stderr, STDERR_FILENO);
    return close(saved_stderr);
}

static const char *printed(void)
{
    static char text[1024];
    const ssize_t size = pread(STDERR_FILENO, text, sizeof text - 1, 0);

    text[size > 0 ? size : 0] = '\0';
    return text;
}

TEST(a_refusal_keeps_its_errno_and_prints_nothing)
{
    assert_int_equal(link_set_bitrate(link_index, 250000), EOPNOTSUPP);
    assert_int_equal(link_set_listen_only(link_index, true), EOPNOTSUPP);
    assert_int_equal(link_set_restart_ms(link_index, 100), EOPNOTSUPP);
    assert_int_equal(link_restart(link_index), EBUSY);
    assert_int_equal(link_set_up(link_index, false), 0);
    assert_int_equal(link_delete(link_index), 0);
    assert_int_equal(link_set_up(link_index, true), ENODEV);
    assert_int_equal(link_restart(link_index), ENODEV);
    assert_string_equal(printed(), "");
}

static void *print_both_ways(void *unused)
{
    fputs("from a plugin\n", stderr);
    log_info(NULL, "from the log");
    return unused;
}

static void let_another_thread_print(void)
{
    pthread_t thread;

    assert_int_equal(pthread_create(&thread, NULL, print_both_ways, NULL), 0);
    pthread_join(thread, NULL);
}

TEST(what_other_threads_print_during_a_call_arrives)
{
    during_lookup = let_another_thread_print;
    assert_int_equal(link_set_bitrate(link_index, 250000), EOPNOTSUPP);
    fputs("afterwards\n", stderr);
    assert_string_equal(printed(), "from a plugin\nlink_control_cases: from the log\nafterwards\n");
}

static void unplug(void)
{
    link_delete(link_index);
}

TEST(an_unplug_during_a_setter_is_a_missing_device)
{
    during_lookup = unplug;
    assert_int_equal(link_set_up(link_index, false), ENODEV);
    assert_string_equal(printed(), "");
}

TEST(an_unplug_during_a_restart_does_not_hang_and_sigalrm_is_put_back)
{
    struct sigaction action;
    sigset_t alarm_only;
    sigset_t mask;

    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    pthread_sigmask(SIG_BLOCK, &alarm_only, NULL);
    during_lookup = unplug;
    assert_int_equal(link_restart(link_index), ENODEV);
    assert_string_equal(printed(), "");

    sigaction(SIGALRM, NULL, &action);
    assert_true(action.sa_handler == SIG_DFL);
    pthread_sigmask(SIG_UNBLOCK, &alarm_only, &mask);
    assert_true(sigismember(&mask, SIGALRM));
    usleep(200000); /* a timer that was left running would now end the program */
}

#define WITH_LINK(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

RUN_TESTS(WITH_LINK(a_refusal_keeps_its_errno_and_prints_nothing),
          WITH_LINK(what_other_threads_print_during_a_call_arrives),
          WITH_LINK(an_unplug_during_a_setter_is_a_missing_device),
          WITH_LINK(an_unplug_during_a_restart_does_not_hang_and_sigalrm_is_put_back))
