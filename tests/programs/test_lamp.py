"""`beams` on a folder that is laid out as a Linux LED."""

from pathlib import Path

from harness import BOOSTEDD, run


def make_led(name, max_brightness):
    Path(name).mkdir()
    Path(name, "brightness").touch()
    Path(name, "max_brightness").write_text(f"{max_brightness}\n")
    return Path.cwd() / name


def level(name):
    return Path(name, "brightness").read_text().split("\n")[0]


def test_it_dims_blinks_brakes_and_goes_out(start):
    daemon = start(f"beams,name=head,bus=sim0,address=0,led={make_led('head', 1000)}",
                   f"beams,name=tail,bus=sim0,address=1,kind=tail,led={make_led('tail', 200)},brake_led={make_led('brake', 1)}",
                   "esc,bus=sim0")

    def shows(head, tail, brake):
        daemon.wait(lambda: (level("head"), level("tail"), level("brake")) == (head, tail, brake))

    shows("1000", "102", "0")
    daemon.ctl("set", "esc", "lights=brake")
    shows("1000", "200", "1")
    daemon.ctl("set", "esc", "lights=blink")
    daemon.wait(lambda: level("tail") == "0")
    daemon.wait(lambda: level("tail") == "102")
    daemon.ctl("set", "esc", "lights=off")
    shows("0", "0", "0")
    daemon.ctl("set", "esc", "lights=on")
    shows("1000", "102", "0")
    daemon.ctl("set", "esc", "power=false")
    shows("0", "0", "0")
    daemon.ctl("set", "esc", "power=true")
    shows("1000", "102", "0")
    daemon.stop()
    assert level("head") == "0"


def test_a_lamp_that_comes_late_is_named_and_then_used(start):
    daemon = start(f"beams,bus=sim0,led={Path.cwd()}/late", "esc,bus=sim0")
    daemon.wait(lambda: "late/brightness: No such file or directory" in daemon.log())
    make_led("draft", 1).rename("late")
    daemon.wait(lambda: level("late") == "1")


def test_wrong_settings_are_explained():
    assert "whole folder" in run(BOOSTEDD, "-p", "beams,bus=sim0,led=lamp", status=2).stderr
    assert "kind=tail" in run(BOOSTEDD, "-p", "beams,bus=sim0,brake_led=/lamp", status=2).stderr
