"""What the gateway tells Home Assistant."""

import json

from published import BATTERY, CHARGE, STATE, STATUS, wait_retained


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
