"""The daemon owns its interfaces."""

from harness import BOOSTEDD, payloads, run
from wire import WITHOUT_PRIVILEGE, ip


def failure(*arguments, prefix=()):
    return run(*prefix, BOOSTEDD, "--socket", "s", *arguments, status=1).stderr


def test_a_vcan_is_made_and_removed_but_only_by_its_maker(start, vcan):
    daemon = start("esc,bus=vcan7", "xrb,bus=vcan0")
    assert "mtu 72" in ip("link show vcan7 up")
    daemon.stop()
    assert "vcan7" not in ip("link show") and "vcan0" in ip("link show up")
    assert "do not ride" not in daemon.log()


def test_a_declared_link_is_set_up_and_put_back(start, controllers):
    daemon = start("-b can0,bitrate=250000", "xrb,bus=can0")
    details = ip("-details link show can0 up")
    assert "bitrate 250000" in details and "restart-ms 100" in details
    assert daemon.status("can0")["parent"].startswith("0000:")
    daemon.wait_log("do not ride")
    daemon.stop()
    assert "can0" not in ip("link show up")


def test_on_a_physical_bus_the_firmware_warns_of_its_simulated_pack_and_a_feed_does_not(start, controllers):
    daemon = start("firmware,bus=can1", "xrb,bus=can1,pack=feed", "esc,bus=can1")
    daemon.stop()
    assert [line.split(": ")[2] for line in daemon.log().splitlines() if "do not ride" in line] == ["firmware"]


def test_listen_only_hears_and_sends_nothing(start, controllers):
    daemon = start("-b can0,bitrate=250000,listen_only=true", "esc,bus=can0")
    assert "LISTEN-ONLY" in ip("-details link show can0")
    run("cansend", "can1", "123#00")
    daemon.wait_status("can0", received=1, sent=0)
    assert daemon.status("esc")["lost"]["unsupported"] > 0


def test_privilege_is_needed_only_to_change_a_link(start, controllers):
    message = failure("-b", "can0,bitrate=250000", prefix=WITHOUT_PRIVILEGE)
    assert "needs CAP_NET_ADMIN" in message and "ip link set can0 up type can bitrate 250000" in message
    assert "bitrate 500000" in ip("-details link show can0")
    assert "ip link add vcan3" in failure("-p", "esc,bus=vcan3", prefix=WITHOUT_PRIVILEGE)

    daemon = start("-b can1,bitrate=250000", "esc,bus=can1", prefix=WITHOUT_PRIVILEGE)
    daemon.wait(lambda: daemon.status("can1")["sent"] > 3)


def test_a_missing_or_foreign_interface_gives_cause_and_cure(vcan):
    message = failure("-p", "xrb,bus=can9", "--for", "0.1")
    assert "can9: no such interface" in message and "vcan0, vcan1" in message
    assert "not a CAN interface" in failure("-p", "xrb,bus=lo")


def test_it_rides_out_a_link_that_is_absent_then_down_then_unplugged(start, candump):
    daemon = start("-b usb0", "xrb,bus=usb0")
    daemon.wait_log("waiting for it")
    for _ in range(2):
        daemon.wait_status("usb0", state="absent")
        ip("link add usb0 type vcan")
        daemon.wait_status("usb0", state="up")
        ip("link set usb0 down")
        daemon.wait_status("usb0", state="down")
        ip("link set usb0 up")
        dump = candump("usb0")
        daemon.wait(lambda: payloads(dump.frames(), "33445"))
        dump.process.kill()
        ip("link del usb0")


def test_a_link_that_another_daemon_uses_is_left_to_it(start):
    maker = start("esc,bus=vcan7")
    other = start("xrb,bus=vcan7")
    maker.stop()
    assert "vcan7" in ip("link show up")
    other.stop()
    ip("link del vcan7")


def test_a_failed_start_puts_the_link_back_and_listen_only_is_kept_unless_set(start, controllers):
    ip("link set can0 up")
    failure("-b", "can0,bitrate=250000,listen_only=true", "-p", "logger,bus=can0,path=/proc/x.log")
    details = ip("-details link show can0 up")
    assert "bitrate 500000" in details and "LISTEN-ONLY" not in details
    ip("link set can0 down")
    ip("link set can0 type can listen-only on")
    start("-b can0,bitrate=250000")
    assert "LISTEN-ONLY" in ip("-details link show can0 up")
