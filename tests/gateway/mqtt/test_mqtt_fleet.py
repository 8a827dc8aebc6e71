"""What a fleet takes in from other gateways."""

import json
import time

from mqtt_broker import Proxy
from published import MONTH_S, by_id, join_fleet, wait_retained


def test_a_retained_state_is_as_old_as_the_broker_says(gateway, broker):
    broker.publish("boostedd/v1/a/battery/01", '{"serial":"0x01","age_s":100}', "-r",
                   "-D", "publish", "message-expiry-interval", MONTH_S - 7200)
    broker.publish("boostedd/v1/a/battery/02", '{"serial":"0x02","silent":false}', "-r")
    shop = join_fleet(gateway, broker)
    shop.wait(lambda: len(shop.batteries()) == 2)
    dated, undated = shop.batteries()
    assert 7300 <= dated["age_s"] < 7400 and undated["age_s"] >= 3600 and undated["silent"]


def test_the_fleet_leaves_out_what_is_hostile_large_or_its_own(gateway, broker):
    shop = join_fleet(gateway, broker)
    for number, text in enumerate(["{", "[1]", "[" * 4000, '{"soc":1e99}', '{"serial":"\\u0000"}',
                                   json.dumps({"soc": 1, "pad": "a" * 100000})]):
        broker.publish(f"boostedd/v1/a/battery/{number}", text)
    for place in ("shop/battery/01", "<b>/battery/01", "/battery/01", "a" * 99 + "/battery/01", "a/battery/'"):
        broker.publish(f"boostedd/v1/{place}", '{"serial":"0x01"}')
    broker.publish("boostedd/v1/b/battery/x", json.dumps({"serial": "../#", "bus": "+/'", "gateway": "shop", "id": "/"}))
    shop.wait(shop.batteries)
    assert [(each["id"], each["gateway"]) for each in shop.batteries()] == [("b-___", "b")]
    shop.wait_log("not a battery in JSON")
    assert "lost the broker" not in shop.log()


def test_a_flood_on_one_topic_does_not_crowd_out_another(gateway, broker):
    shop = join_fleet(gateway, broker)
    broker.publish("boostedd/v1/a/battery/01", '{"serial":"0x01"}', "--repeat", 200)
    broker.publish("boostedd/v1/b/battery/02", '{"serial":"0x02","severity":6}')
    shop.wait(lambda: list(by_id(shop)) == ["02", "01"])
    shop.wait_log("too fast")


def test_without_expiry_the_date_tells_the_age(gateway, broker, proxies):
    for serial, sent_s in (("01", time.time() - 86400), ("02", time.time() + 86400)):
        broker.publish(f"boostedd/v1/a/battery/{serial}", json.dumps({"serial": serial, "age_s": 100, "sent_unix_s": sent_s}), "-r")
    broker.publish("boostedd/v1/a/battery/03", json.dumps({"serial": "03", "pad": "a" * 100000}), "-r")
    shop = gateway("--mqtt", proxies(broker.port, Proxy.UNACCEPTABLE_VERSION).url, "--fleet", "--name", "shop")
    wait_retained(shop, broker, "boostedd/v1/shop/status", "online")
    shop.wait(lambda: len(shop.batteries()) == 2)
    yesterday, tomorrow = shop.batteries()
    assert 86500 <= yesterday["age_s"] < 86600 and 3700 <= tomorrow["age_s"] < 3800
    assert yesterday["silent"] and tomorrow["silent"]
    shop.wait_log("too large")
    assert "lost the broker" not in shop.log()


def test_a_state_that_was_held_up_is_that_much_older(gateway, broker):
    shop = join_fleet(gateway, broker)
    broker.publish("boostedd/v1/a/battery/01", '{"serial":"0x01"}', "-D", "publish", "message-expiry-interval", MONTH_S - 500)
    assert 500 <= shop.wait(shop.batteries)[0]["age_s"] < 600


def test_without_its_broker_a_fleet_shows_nothing_as_live(gateway, broker):
    shop = join_fleet(gateway, broker)
    broker.publish("boostedd/v1/a/battery/01", '{"serial":"0x01","silent":false}')
    assert not shop.wait(shop.batteries)[0]["silent"]
    broker.stop()
    shop.wait(lambda: shop.batteries()[0]["silent"])
