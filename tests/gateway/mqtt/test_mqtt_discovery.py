"""What the gateway tells Home Assistant."""

import json

import jinja2
import pytest
from published import BATTERY, CHARGE, STATE, STATUS, wait_retained

VERDICT = "homeassistant/sensor/boostedd_0B0057ED/verdict_1/config"
ADVICE = "homeassistant/sensor/boostedd_0B0057ED/advice_1/config"
PROBLEM = "homeassistant/binary_sensor/boostedd_0B0057ED/problem_1/config"


def config_of(served, broker, topic):
    return json.loads(wait_retained(served, broker, topic))


def render(template, state):
    return jinja2.Template(template, undefined=jinja2.StrictUndefined).render(value_json=state).strip()


def is_available(config, retained):
    """As Home Assistant's availability_mode "all" has it."""
    return all((render(each["value_template"], json.loads(retained[each["topic"]])) if "value_template" in each
                else retained[each["topic"]]) == "online" for each in config["availability"])


def test_discovery_is_repeated_at_a_birth_and_after_a_restart(gateway, broker, buses):
    served = gateway("--mqtt", broker.url)
    wait_retained(served, broker, STATE)
    configs = {topic: json.loads(text) for topic, text in broker.retained("homeassistant/#").items()}
    assert len({each["unique_id"] for each in configs.values()}) == 4 + 13
    charge = configs[CHARGE]
    assert (charge["state_topic"], charge["device_class"], charge["unit_of_measurement"]) == (STATE, "battery", "%")
    assert [each["topic"] for each in charge["availability"]] == [STATUS, STATE]
    assert charge["availability_mode"] == "all"
    broker.stop()
    served.wait_log("lost the broker")
    broker.start()
    for topic in (STATUS, STATE, CHARGE):
        wait_retained(served, broker, topic)

    def is_cleared():
        broker.publish(CHARGE, "", "-r")
        return not broker.retained(CHARGE)

    served.wait(is_cleared)
    broker.publish("homeassistant/status", "online")
    wait_retained(served, broker, CHARGE)


def test_names_stay_text_and_a_serial_number_replaces_them(gateway, broker, buses):
    buses[0] = {"name": "a/+#", "battery": {"soc": 5}}
    served = gateway("--mqtt", broker.url)
    wait_retained(served, broker, "boostedd/v1/gateway0/battery/gateway0-a___")
    buses[0]["battery"] = BATTERY
    wait_retained(served, broker, STATE)
    assert [topic for topic in broker.retained("#") if "a___" in topic] == []


def test_the_problem_and_the_advice_render(gateway, broker, buses):
    buses[0]["battery"]["advice"] = "Wait."
    served = gateway("--mqtt", broker.url)
    problem, advice = config_of(served, broker, PROBLEM), config_of(served, broker, ADVICE)
    assert problem["device_class"] == "problem"
    assert [render(problem["value_template"], {"severity": n}) for n in range(7)] == ["OFF", "None", *["ON"] * 5]
    assert render(problem["value_template"], {}) == render(advice["value_template"], {}) == "None"
    for length in (9, 255, 256, 259, 600):
        text = ('It is "85 °C". ' * 50)[:length - 1] + "!"
        shown = render(advice["value_template"], {"advice": text})
        assert shown == text if length <= 255 else 240 < len(shown) <= 255 and text.startswith(shown.removesuffix("…"))
        assert json.loads(render(advice["json_attributes_template"], {"advice": text}))["advice"] == text


def test_the_verdict_outlasts_a_sleep_but_not_the_gateway(gateway, broker, buses):
    buses[0]["battery"].update(advice="Do not charge it.", severity=6, silent=True, silent_s=9)
    served = gateway("--mqtt", broker.url)
    wait_retained(served, broker, STATUS, "online")
    *lasting, charge = (config_of(served, broker, topic) for topic in (VERDICT, PROBLEM, ADVICE, CHARGE))
    retained = broker.retained("boostedd/#")
    assert not is_available(charge, retained)
    for config in lasting:
        assert is_available(config, retained) and "expire_after" not in config
        assert not is_available(config, {**retained, STATUS: "offline"})
        assert json.loads(render(config["json_attributes_template"], json.loads(retained[STATE])))["silent"]


@pytest.mark.parametrize("period_s, expiry_s", [(1, 60), (300, 900)])
def test_values_expire_after_three_periods(gateway, broker, buses, period_s, expiry_s):
    served = gateway("--mqtt", broker.url, "--mqtt-period-s", period_s)
    assert config_of(served, broker, CHARGE)["expire_after"] == expiry_s


def test_the_entities_stay_with_the_gateway_that_heard_it_last(gateway, broker, recorders, buses):
    foreign = json.dumps({"state_topic": "boostedd/v1/other/battery/0B0057ED"})
    broker.publish(VERDICT, foreign, "-r")
    buses[0]["battery"]["silent"] = True
    recorder = recorders(broker, STATE)
    served = gateway("--mqtt", broker.url)
    served.wait(lambda: len(recorder.texts(STATE)) >= 3)
    assert broker.retained("homeassistant/#") == {VERDICT: foreign}
    buses[0]["battery"]["silent"] = False
    wait_retained(served, broker, VERDICT, STATE)


def test_the_device_has_the_owners_name_and_is_announced_when_it_changes(gateway, broker, buses):
    broker.publish(STATE, json.dumps({**BATTERY, "name": 'Ann\'s "spare"'}), "-r")
    awake = buses.pop()
    served = gateway("--mqtt", broker.url)
    assert config_of(served, broker, CHARGE)["device"]["name"] == 'Ann\'s "spare"'
    awake["battery"]["silent"] = True
    buses.append(awake)
    wait_retained(served, broker, CHARGE, "Boosted battery 0B0057ED")


def test_a_nameless_battery_of_an_earlier_run_is_withdrawn_too(gateway, broker, buses):
    broker.publish("boostedd/v1/gateway0/battery/gateway0-can0", '{"bus":"can0","verdict":"sound"}', "-r")
    awake = buses.pop()
    served = gateway("--mqtt", broker.url)
    wait_retained(served, broker, "homeassistant/sensor/boostedd_gateway0-can0/verdict_1/config")
    buses.append(awake)
    served.wait(lambda: not [topic for topic in broker.retained("#") if "gateway0-can0" in topic])
