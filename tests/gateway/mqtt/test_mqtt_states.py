"""The states that the gateway retains, and that none looks live when it is not."""

import json
import signal
import time

import pytest
from harness import wait_for
from mqtt_broker import Proxy
from published import BATTERY, MONTH_S, STATE, STATUS, by_id, join_fleet, wait_retained

both_versions = pytest.mark.parametrize("refusal", [None, Proxy.UNACCEPTABLE_VERSION], ids=["5", "3.1.1"])


def test_the_state_is_the_object_of_the_api_and_falls_silent(gateway, broker, buses):
    served = gateway("--mqtt", broker.url)
    state = json.loads(wait_retained(served, broker, STATE))
    assert BATTERY.items() <= state.items()
    assert {**state, "age_s": 0, "sent_unix_s": 0} == {**served.batteries()[0], "age_s": 0, "sent_unix_s": 0}
    buses.clear()
    assert json.loads(wait_retained(served, broker, STATE, '"silent":true'))["age_s"] >= 3


@pytest.mark.parametrize("how, status", [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGTERM, 0)])
def test_a_gateway_that_ends_is_offline(gateway, broker, buses, how, status):
    served = gateway("--mqtt", broker.url)
    shop = join_fleet(gateway, broker)
    shop.wait(lambda: by_id(shop).get("0B0057ED", {}).get("silent") is False)
    assert {"remote": True, "gateway": "gateway0", "soc": 69}.items() <= shop.batteries()[0].items()
    assert broker.retained("boostedd/v1/shop/battery/+") == {}
    served.stop(how, status)
    wait_retained(shop, broker, STATUS, "offline")
    shop.wait(lambda: shop.batteries()[0].get("offline"))
    shop.stop()
    late = join_fleet(gateway, broker)
    late.wait(lambda: by_id(late).get("0B0057ED", {}).get("offline"))
    assert late.batteries()[0]["silent"] and 10 <= late.batteries()[0]["age_s"] < 100


def assert_never_looks_live(served, recorder):
    """From its first "offline" until it is online again, as a reader of both topics sees it."""
    def since_offline():
        messages = recorder.messages()
        return messages[messages.index([STATUS, "offline"]):] if [STATUS, "offline"] in messages else []

    served.wait(lambda: [STATUS, "online"] in since_offline())
    before_online = since_offline()[:since_offline().index([STATUS, "online"])]
    states = [json.loads(text) for topic, text in before_online if topic == STATE]
    assert states and states[-1]["silent"]
    return states[-1]


@both_versions
def test_a_clean_stop_leaves_silent_states(gateway, broker, proxies, buses, refusal):
    served = gateway("--mqtt", proxies(broker.port, refusal).url)
    wait_retained(served, broker, STATUS, "online")
    wait_retained(served, broker, STATE, '"silent":false')
    served.stop()
    wait_for(lambda: broker.retained(STATUS) == {STATUS: "offline"})
    assert json.loads(broker.retained(STATE)[STATE])["silent"]


@both_versions
def test_a_restart_while_the_pack_is_off_keeps_its_verdict_as_silent(gateway, broker, proxies, recorders, buses, refusal):
    url = proxies(broker.port, refusal).url
    buses[0]["battery"].update(verdict="do_not_charge", severity=6)
    first = gateway("--mqtt", url)
    wait_retained(first, broker, STATUS, "online")
    wait_retained(first, broker, STATE, '"silent":false')
    first.stop(signal.SIGKILL, -signal.SIGKILL)
    buses.clear()
    wait_for(lambda: broker.retained(STATUS) == {STATUS: "offline"})
    recorder = recorders(broker, "boostedd/#")
    second = gateway("--mqtt", url, "--name", "gateway0")
    assert assert_never_looks_live(second, recorder)["severity"] == 6


@both_versions
def test_what_a_crashed_broker_restores_is_silenced_and_keeps_its_age(gateway, broker, proxies, recorders, refusal):
    live = {**BATTERY, "age_s": 1, "sent_unix_s": int(time.time()) - 7200}
    topics = [STATE, *(f"boostedd/v1/gateway0/battery/{number:02X}" for number in range(40))]
    for topic in topics:
        broker.publish(topic, json.dumps(live), "-r", "-D", "publish", "message-expiry-interval", MONTH_S - 7200)
    broker.publish(STATUS, "online", "-r")
    recorder = recorders(broker, "boostedd/#")
    served = gateway("--mqtt", proxies(broker.port, refusal).url)
    assert 7200 <= assert_never_looks_live(served, recorder)["age_s"] < 7300
    assert recorder.texts(STATUS) == ["online", "offline", "online"]  # the first is the restored one
    assert [json.loads(text)["silent"] for text in broker.retained("boostedd/v1/+/battery/+").values()] == [True] * 41


def test_a_pack_that_fell_silent_while_the_broker_was_lost(gateway, broker, proxies, recorders, buses):
    proxy = proxies(broker.port)
    served = gateway("--mqtt", proxy.url)
    wait_retained(served, broker, STATUS, "online")
    wait_retained(served, broker, STATE, '"silent":false')
    recorder = recorders(broker, "boostedd/#")
    proxy.is_down = True
    proxy.cut()
    buses[0]["battery"].update(silent=True, silent_s=4)
    served.wait(lambda: served.batteries()[0]["silent"])
    proxy.is_down = False
    assert_never_looks_live(served, recorder)


def test_values_wait_for_the_period_but_news_does_not(gateway, broker, recorders, buses):
    recorder = recorders(broker, STATE)
    served = gateway("--mqtt", broker.url, "--mqtt-period-s", 3600)
    served.wait(lambda: recorder.texts(STATE))
    for soc in (70, 71):
        buses[0]["battery"]["soc"] = soc
        served.wait(lambda: served.batteries()[0]["soc"] == soc)
    changes = [{"verdict": "unknown"}, {"severity": 1}, {"state": "charging"}, {"silent": True}, {"silent": False}]
    for change in changes:
        buses[0]["battery"].update(change)
        served.wait(lambda: change.items() <= json.loads(recorder.texts(STATE)[-1]).items())
    states = [json.loads(text) for text in recorder.texts(STATE)]
    assert [state["soc"] for state in states] == [69] + [71] * len(changes)
    assert states[0]["period_s"] == 3600


@pytest.mark.parametrize("flags, period_s", [([], 1), (["--mqtt-period-s", 2], 2)])
def test_states_come_once_in_a_period(gateway, broker, recorders, buses, flags, period_s):
    recorder = recorders(broker, STATE)
    served = gateway("--mqtt", broker.url, *flags)
    served.wait(lambda: len(recorder.texts(STATE)) >= 5)
    times_s = [json.loads(text)["sent_unix_s"] for text in recorder.texts(STATE)]
    assert abs(times_s[4] - times_s[1] - 3 * period_s) <= 1
