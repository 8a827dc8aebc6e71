"""What the owner does on the page reaches the broker, and a fleet."""

from published import join_fleet, wait_retained


def test_a_battery_that_is_forgotten_while_the_broker_is_out_of_reach_leaves_it_later(gateway, owned, broker, buses):
    served = owned("--mqtt", broker.url)
    battery_id = served.wait_battery()["id"]
    served.post(f"batteries/{battery_id}/name", name="Spare").json()
    wait_retained(served, broker, f"boostedd/v1/pi/battery/{battery_id}")
    shop = join_fleet(gateway, broker)
    shop.wait_battery(name="Spare")
    served.stop()
    buses.clear()
    served = owned()
    served.post(f"batteries/{battery_id}/forget", confirm=True).json()
    served.stop()
    assert [topic for topic in broker.retained("#") if battery_id in topic]
    served = owned("--mqtt", broker.url)
    served.wait(lambda: not [topic for topic in broker.retained("#") if battery_id in topic])
    shop.wait(lambda: shop.batteries() == [])
