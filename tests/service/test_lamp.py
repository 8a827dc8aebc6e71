"""`beams` under the unit, on a real LED of the kernel's."""

from pathlib import Path

import pytest
from harness import shared
from installed import SETTINGS, journal, systemctl, wait

LED = Path("/sys/class/leds/heater")


@pytest.fixture
def light_up():
    def start(sender):
        SETTINGS.write_text(f'profiles = ( {{ type = "beams"; bus = "sim0"; led = "{LED}"; }}, {{ bus = "sim0"; {sender} }} );')
        systemctl("restart")

    as_installed = SETTINGS.read_text()
    yield start
    systemctl("stop")
    SETTINGS.write_text(as_installed)


def await_levels(*levels):
    for level in levels:
        wait(lambda: (LED / "brightness").read_text() == f"{level}\n")
    assert "cannot set the lamp" not in journal()


def test_it_blinks_for_our_esc(light_up):
    light_up('type = "esc"; lights = "blink";')
    await_levels(1, 0, 1)


def test_it_follows_a_real_escs_capture(light_up):
    capture = Path("/etc/boostedd/lights.log")
    capture.write_bytes(shared("captures/lights.log").read_bytes())
    light_up(f'type = "replay"; path = "{capture}"; loop = true;')
    await_levels(0, 1, 0)
    capture.unlink()
