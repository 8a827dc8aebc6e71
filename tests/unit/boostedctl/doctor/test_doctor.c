/* What no guest can show: a Raspberry Pi, and the drivers that have no model. */
#include "boostedctl/doctor/diagnosis.h"
#include "check.h"
#include "lib/support/append.h"

#include <string.h>

static struct facts facts;
static struct bus_facts *const hat = facts.buses;
static char text[8192];

static void be_healthy(void)
{
    facts = (struct facts){true, true, true, .controller_count = 1, .bus_count = 1};
    *hat = (struct bus_facts){"can0", .spi_hz = 10000000, .frames = 300};
    hat->link = (struct link){3,
                              true,
                              true,
                              .has_controller = true,
                              .bitrate = 250000,
                              .restart_ms = 100,
                              .clock_hz = 8000000,
                              .controller = "mcp251x",
                              .driver = driver_traits_named("mcp251x"),
                              .qdisc = "pfifo_fast",
                              .parent = "spi0.0"};
}

/* With the wrapping undone. */
static unsigned problems(void)
{
    FILE *out = fmemopen(text, sizeof text, "w");
    const unsigned count = diagnose(&facts, out);

    fclose(out);
    for (char *wrap; (wrap = strstr(text, "\n         "));) {
        memmove(wrap, wrap + 9, strlen(wrap + 9) + 1);
    }
    return count;
}

#define assert_says(words) assert_non_null(strstr(text, words))

TEST(a_healthy_hat_shows_its_crystal_and_its_device_and_no_fault)
{
    be_healthy();
    assert_int_equal(problems(), 0);
    assert_says("assumes a 16 MHz crystal");
    assert_says("mcp251x on spi0.0");
    assert_null(strstr(text, "warning"));
}

TEST(slow_spi_overruns_silence_and_swapping_names_each_get_their_cure)
{
    be_healthy();
    hat->spi_hz = 1000000;
    hat->link.overruns = 12;
    hat->frames = 0;
    facts.controller_count = 2;
    assert_int_equal(problems(), 0);
    assert_says("spimaxfrequency=10000000");
    assert_says("overrun 12 times");
    assert_says("it is silent");
    assert_says("KERNELS==");
}

TEST(bus_off_and_a_lone_node_are_problems)
{
    be_healthy();
    hat->link.state = CAN_STATE_BUS_OFF;
    assert_int_equal(problems(), 1);
    assert_says("ip link set can0 down && sudo ip link set can0 up\n");
    hat->link.restart_ms = 0;
    assert_int_equal(problems(), 1);
    assert_says("ip link set can0 type can restart");
    hat->link.state = CAN_STATE_ERROR_PASSIVE;
    assert_int_equal(problems(), 0);
    hat->frames = 0;
    assert_int_equal(problems(), 1);
    assert_says("nobody acknowledges");
}

TEST(a_pi_without_an_interface_is_told_the_overlay_or_to_check_it)
{
    facts = (struct facts){true, false, true};
    assert_int_equal(problems(), 1);
    assert_says("dtoverlay=mcp2515-can0,oscillator=");
    assert_says("lack CAP_NET_ADMIN");
    append(facts.overlay, sizeof facts.overlay, "dtoverlay=mcp2515-can0");
    facts.has_can = false;
    assert_int_equal(problems(), 2);
    assert_says("dmesg");
    assert_says("modprobe");
}

static void be_driven_by(const char *driver, const char *controller)
{
    be_healthy();
    hat->link.driver = driver_traits_named(driver);
    snprintf(hat->link.controller, sizeof hat->link.controller, "%s", controller);
}

TEST(an_fd_hat_has_its_own_crystal_and_overlay)
{
    be_driven_by("mcp251xfd", "mcp251xfd");
    hat->link.clock_hz = 40000000;
    hat->spi_hz = 1000000;
    assert_int_equal(problems(), 0);
    assert_says("assumes a 40 MHz crystal");
    assert_says("Set speed=20000000");
}

TEST(a_peak_adapter_echoes_early_restarts_and_has_no_overlay)
{
    be_driven_by("peak_usb", "pcan_usb");
    hat->link.restart_ms = 0;
    hat->link.overruns = 1;
    hat->link.state = CAN_STATE_ERROR_WARNING;
    hat->frames = 0;
    assert_int_equal(problems(), 0);
    assert_says("does not say when a frame has reached the bus");
    assert_says("restart-ms is 0");
    assert_null(strstr(text, "crystal"));
    assert_null(strstr(text, "overlay"));
    assert_null(strstr(text, "SPI"));
}

TEST(an_unknown_driver_gets_only_the_cures_that_work_on_all)
{
    be_driven_by("ems_pci", "sja1000");
    hat->link.restart_ms = 0;
    hat->link.state = CAN_STATE_BUS_OFF;
    assert_int_equal(problems(), 1);
    assert_says("can0: sja1000 on");
    assert_says("ip link set can0 down && sudo ip link set can0 up\n");
    assert_null(strstr(text, "restart"));
    hat->link.up = false;
    assert_int_equal(problems(), 1);
    assert_says("up type can bitrate 250000\n");
}

RUN_TESTS(CASE(an_fd_hat_has_its_own_crystal_and_overlay),
          CASE(a_peak_adapter_echoes_early_restarts_and_has_no_overlay),
          CASE(an_unknown_driver_gets_only_the_cures_that_work_on_all),
          CASE(a_healthy_hat_shows_its_crystal_and_its_device_and_no_fault),
          CASE(slow_spi_overruns_silence_and_swapping_names_each_get_their_cure),
          CASE(bus_off_and_a_lone_node_are_problems),
          CASE(a_pi_without_an_interface_is_told_the_overlay_or_to_check_it))
