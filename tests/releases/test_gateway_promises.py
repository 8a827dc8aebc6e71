"""A release's gateway: its API and its topics stay, and its history opens whole."""

import json
import re
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import gateway_surface
from gateway_harness import GATEWAY, Gateway
from harness import run, wait_for
from mqtt_broker import make_certificate
from recorded import lost, releases_with


@releases_with("api.txt")
def test_its_routes_and_topics_keep_their_members(release):
    Path("state").mkdir()
    with gateway_surface.serving("--state", "state") as (gateway, broker):
        def missing():
            return (lost(release, "topics", gateway_surface.topics(gateway, broker))
                    + lost(release, "api", gateway_surface.api(gateway)))

        wait_for(lambda: not missing(), missing)  # a member appears when the battery first reports it


@releases_with("api.txt")
def test_its_settings_file_is_accepted_with_every_key_in_use(release):
    for secret in ("gateway.token", "mqtt.password"):
        Path(secret).write_text("0123456789abcdef0123456789abcdef\n")
        Path(secret).chmod(0o600)
    make_certificate("authority")
    text, keys = re.subn(r"^# (\w+ = .*;)$", r"\1", (release / "conf/gateway.conf").read_text(), flags=re.M)
    assert keys >= 9
    Path("gateway.conf").write_text(text.replace("/etc/boostedd/", "").replace("mqtt-ca.pem", "authority.crt")
                                    .replace("broker.local", "127.0.0.1"))
    run(GATEWAY, "--check", "-c", "gateway.conf")


@releases_with("history.db")
def test_its_history_opens_whole(release):
    answers = json.loads((release / "history.json").read_text())
    # The API looks back from now, so the copy's dates move to a minute ago.
    shift_s = int(time.time()) - 60 - answers["hour"]["now_s"]
    Path("state").mkdir()
    shutil.copyfile(release / "history.db", "state/history.db")
    with closing(sqlite3.connect("state/history.db")) as history, history:
        history.execute("UPDATE runs SET started_unix_s = started_unix_s + ?", (shift_s,))

    for _ in range(2):  # the second start reads what the first one saved
        gateway = Gateway("gateway", "--state", "state")
        try:
            gateway.wait_log("serving")
            for span, was in answers.items():
                now = gateway.get(f"{gateway_surface.HISTORY}?span={span}").json()
                assert now["saved"] and was["points"]
                # A run that touches the next one is shown a second early, as the recorded one was.
                moved_s = now["points"][0]["time_s"] - was["points"][0]["time_s"]
                assert 0 <= moved_s - shift_s <= 1
                for old, new in zip(was["points"], now["points"], strict=True):
                    assert {**old, "time_s": old["time_s"] + moved_s}.items() <= new.items()
        finally:
            gateway.stop()
