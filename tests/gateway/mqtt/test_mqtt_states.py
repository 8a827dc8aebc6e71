"""The states that the gateway retains, and that none looks live when it is not."""

import json
import signal

import pytest
from published import BATTERY, STATE, STATUS, by_id, join_fleet, wait_retained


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
