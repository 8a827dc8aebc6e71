"""boosted-gateway under its real unit, beside the installed daemon."""

import json
import re
import subprocess
import urllib.request
from pathlib import Path

from harness import run, wait_for
from ntfy_server import NtfyServer
from installed import SETTINGS, systemctl


def soc_shown():
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open("http://127.0.0.1:8080/api/v1/batteries") as reply:
            return [battery.get("soc") for battery in json.load(reply)]
    except OSError:
        return None


def test_it_is_confined_and_finds_a_daemon_that_starts_later():
    def journal():
        return run("journalctl", "-u", "boosted-gateway").stdout

    before = SETTINGS.read_text()
    systemctl("stop")
    try:
        run("systemctl", "start", "boosted-gateway")
        wait_for(lambda: soc_shown() == [], journal)
        SETTINGS.write_text('profiles = ( { type = "xrb"; bus = "sim0"; soc = 41; }, { type = "esc"; bus = "sim0"; } );\n')
        systemctl("start")
        wait_for(lambda: soc_shown() == [41], journal)
        pid = run("systemctl", "show", "--value", "-p", "MainPID", "boosted-gateway").stdout.strip()
        assert Path(f"/proc/{pid}").owner() == "boosted-gateway"
        assert re.search(r"^CapBnd:\t0+$", Path(f"/proc/{pid}/status").read_text(), re.M)
        assert any(Path("/var/lib/boosted-gateway").iterdir())
        as_gateway = ["setpriv", "--reuid", "boosted-gateway", "--regid", "boosted-gateway", "--groups", "boostedd", "boostedctl"]
        run(*as_gateway, "status")
        assert "may not send" in run(*as_gateway, "set", "xrb", "soc=1", status=2).stderr
        run("systemd-analyze", "security", "--threshold=20", "boosted-gateway")
    finally:
        subprocess.run(["systemctl", "stop", "boosted-gateway", "boostedd"])
        SETTINGS.write_text(before)


def test_it_can_load_libcurl_and_send_an_alert_from_its_sandbox():
    page_settings = Path("/etc/boostedd/gateway.conf")
    before = SETTINGS.read_text(), page_settings.read_text()
    with NtfyServer() as server:
        try:
            SETTINGS.write_text('profiles = ( { type = "xrb"; bus = "sim0"; temperature_c = 85; }, { type = "esc"; bus = "sim0"; } );\n')
            page_settings.write_text(f'version = 1; notify_url = "{server.url}";\n')
            run("systemctl", "restart", "boostedd", "boosted-gateway")
            wait_for(lambda: server.titles() == ["do not charge"], lambda: run("journalctl", "-u", "boosted-gateway").stdout)
        finally:
            subprocess.run(["systemctl", "stop", "boosted-gateway", "boostedd"])
            SETTINGS.write_text(before[0])
            page_settings.write_text(before[1])
