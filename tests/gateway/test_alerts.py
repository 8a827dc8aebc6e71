"""How alerts are delivered. tests/unit/gateway has the rules for when they are sent."""

import signal
from pathlib import Path

import pytest
from gateway_harness import GATEWAY, PACK
from harness import run
from ntfy_server import NtfyServer

HOT = PACK | {"verdict": "do not charge", "severity": 6, "reason": "too_hot", "advice": "It seems to be at 85 °C."}


def alerts(served):
    return served.get("/api/v1/gateway").json()["alerts"]


def test_an_alert_is_retried_through_a_restart_and_never_repeated(heard, owned):
    heard.append(HOT)
    with NtfyServer(401, 429, *[500] * 50) as server:
        served = owned("--notify-url", server.url)
        served.wait(lambda: len(server.tries) == 2 and "429" in alerts(served).get("error", ""))
        served.stop()
        server.statuses.clear()
        again = owned("--notify-url", server.url)
        again.wait(lambda: alerts(again)["sent"] == 1)
        again.stop()
        last = owned("--notify-url", server.url)
        for soc in range(5):  # a second each, and so longer than an alert takes
            heard[0] = HOT | {"soc": soc}
            last.wait_battery(soc=soc)
        heard[0] = HOT | {"reason": "damaged_cell"}
        last.wait(lambda: len(server.posts) >= 2)
    first, second = server.posts
    assert (first["path"], first["Title"], first["Priority"]) == ("/secret-topic", "Boosted battery: do not charge", "5")
    assert first["body"] == "0B0057ED: It seems to be at 85 °C."
    assert {each["X-Sequence-ID"] for each in server.tries[:-1]} == {first["X-Sequence-ID"]} != {second["X-Sequence-ID"]}
    assert "will try again" in served.log() and "secret" not in served.log()


def test_a_charging_pack_that_a_power_cut_has_silenced_is_missed(heard, owned):
    heard.append(PACK | {"verdict": "sound", "severity": 0})
    with NtfyServer() as server:
        served = owned("--notify-url", server.url)
        served.wait(lambda: Path("state/batteries.json").exists() and '"misses_silence":true' in Path("state/batteries.json").read_text())
        served.stop(signal.SIGKILL, -signal.SIGKILL)
        heard.clear()
        owned("--notify-url", server.url).wait(lambda: server.titles() == ["silent on its charger"])


def test_a_refused_test_alert_is_reported_and_not_retried(owned):
    with NtfyServer(400) as server:
        served = owned("--notify-url", server.url)
        served.post("alerts/test").json()
        served.wait(lambda: alerts(served)["lost"] == 1)
        assert "status 400; check notify_url" in alerts(served)["error"] and alerts(served)["waiting"] == 0
        served.post("alerts/test").json()
        served.wait(lambda: alerts(served) == {"sent": 1, "waiting": 0, "lost": 1})
        assert server.titles() == ["test"]


def test_without_an_address_the_test_says_so(owned):
    assert "notify_url" in owned().post("alerts/test").text


@pytest.mark.parametrize("url", ["ntfy.sh/secret", "file:///secret", "https://", "http://a b/secret", "http://secret@127.0.0.1/", "http://me:p@ss#w/secret@127.0.0.1/t"])
def test_a_wrong_address_is_refused_and_not_quoted(url):
    message = run(GATEWAY, "--check", "--notify-url", url, status=2).stderr
    assert "notify_url is not an address" in message and "secret" not in message
