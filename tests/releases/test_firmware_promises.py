"""What a release's firmware stored in its flashes still opens."""

import json
import lzma
from pathlib import Path

from harness import ctl, run
from recorded import releases_with


def firmware(action, *more, **options):
    return ctl("firmware", action, "./uart", *more, **options)


def read(action, *more):
    return [json.loads(line) for line in firmware(action, "--json", *more).stdout.splitlines()]


@releases_with("flashes.xz")
def test_its_flash_keeps_the_owner_the_settings_and_the_log(release, start):
    was = json.loads((release / "flashes.json").read_text())
    Path("flashes").write_bytes(lzma.decompress((release / "flashes.xz").read_bytes()))
    daemon = start("firmware,bus=sim0,activity=rest,uart=uart,flash_file=flashes", "esc,bus=sim0")
    daemon.wait_status("firmware", state="discharging")

    info, = read("info")
    assert info["key_fingerprint"] == was["info"][0]["key_fingerprint"] is not None and info["log_started"]
    settings = read("get")[0]["settings"]
    assert settings.keys() >= was["get"][0]["settings"].keys()
    assert (settings["charge_end_mv"], settings["charge_resume_mv"], settings["discharge_min_c"]) == (4100, 4050, -5)
    assert any(record.get("fault") == "thermistor" for record in was["log"])
    for old, new in zip(was["log"], read("log", "--all")[:len(was["log"])], strict=True):
        assert old.items() <= new.items()

    run("openssl", "genrsa", "-out", "stranger.pem", 2048)
    assert "not its owner's key" in firmware("set", "retries=1", "--key", "stranger.pem", status=1).stderr
    firmware("set", "retries=1", "--key", release / "owner.pem")
    assert read("get")[0]["settings"] == {**settings, "retries": 1}
