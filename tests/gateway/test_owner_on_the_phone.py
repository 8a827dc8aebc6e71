"""Whole jobs from the page, with the real daemon and emulated packs."""

import time

from gateway_harness import TOKEN
from harness import wait_for
from ntfy_server import NtfyServer
from phone import Page

STILL_S = 60


def open_battery(page, serial):
    page.browser.execute_script("location.hash = arguments[0]", serial)
    page.wait(f"battery 0x{serial}")


def test_a_locked_pack_is_read_cleared_and_watched_and_one_that_locks_again_is_not_cleared_twice(start, owned, browser):
    start("xrb,bus=sim0,serial=1,locked_out=true", "esc,bus=sim0",
          "xrb,name=weak,bus=sim1,serial=2,locked_out=true,relock_s=8,lowest_cell_mv=3800", "esc,name=other,bus=sim1")
    started_s = time.monotonic()
    page = Page(browser, owned("--allow-actions"), f"/?token={TOKEN}")
    for serial in ("00000001", "00000002"):
        open_battery(page, serial)
        page.wait("Locked out, not safe to clear")
        page.tap("#read-cells")
        page.wait("s to go")
        assert "Locked out, safe to clear" in page.text() and len(page.each("#cells li")) == 13
        assert "Clear the lockout" not in page.shown_buttons()
    page.check_look("locked")

    time.sleep(max(0, STILL_S / 2 - (time.monotonic() - started_s)))  # a wait gives up after a minute
    for serial in ("00000002", "00000001"):
        open_battery(page, serial)
        page.tap("#clear-lockout")
        page.wait("The lockout protects you from a failing cell")
        page.tap("#cancel")
        assert "Clearing" not in page.text()
        page.tap("#clear-lockout")
        page.check_look("confirm")
        page.tap("#agree")
        page.wait("Clearing the lockout")
    page.wait("Watching for 15 s")
    page.check_look("watching")
    page.wait("The battery reported no error")
    page.wait("The lockout was cleared")
    assert page.each("#verdict") == ["Sound"]
    page.check_look("cleared")

    open_battery(page, "00000002")
    page.wait("It locked again after it was cleared")
    wait_for(lambda: page.shown_buttons() == ["Read the cells", "Dismiss the warning"], page.text)
    page.check_look("relocked")


def test_a_pack_that_heats_up_on_its_charger_turns_the_page_red_and_sends_one_alert(start, owned, browser):
    def colour():
        return [int(part) for part in page.each("#verdict", "getComputedStyle(e).color")[0][4:-1].split(",")]

    daemon = start("xrb,bus=sim0,charger=true,current_ma=500", "esc,bus=sim0")
    with NtfyServer() as server:
        page = Page(browser, owned("--notify-url", server.url), f"/?token={TOKEN}")
        page.wait("There is nothing to do")
        assert colour()[1] > 2 * colour()[0]
        page.find("#new-name").send_keys("Spare <b>\n")
        page.wait("battery Spare <b>")
        for celsius, words in ((38, "has heated up on the charger"), (52, "52 °C"), (85, "85 °C, which is too hot")):
            daemon.ctl("set", "xrb", f"temperature_c={celsius}")
            page.wait(words)
            assert page.each("#verdict") == ["Do not charge"] and colour()[0] > 2 * colour()[1]
            page.wait("Alert: do not charge")
        page.check_look("hot")
        page.tap("#test-alert")
        page.wait("The server took the test alert")
        assert server.titles() == ["do not charge", "test"] and server.posts[0]["body"].startswith("Spare <b>: It seems to be at 38")

        daemon.stop()
        wait_for(lambda: server.titles()[2:] == ["silent on its charger"], server.titles)
        page.wait("boostedd does not answer")
        page.check_look("hot-and-silent")
        page.tap("#forget")
        page.tap("#agree")
        page.wait("That says nothing about the battery")
