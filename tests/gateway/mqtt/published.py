"""The mock battery, its topics, and ways to wait for what a gateway publishes."""

BATTERY = {"kind": "xrb", "serial": "0x0B0057ED", "verdict": "sound", "severity": 0, "soc": 69,
           "charger": False, "cells_mv": [3900] * 13, "silent": False, "silent_s": 0}
STATE = "boostedd/v1/gateway0/battery/0B0057ED"
STATUS = "boostedd/v1/gateway0/status"
CHARGE = "homeassistant/sensor/boostedd_0B0057ED/soc_1/config"
MONTH_S = 30 * 24 * 3600


def wait_retained(served, broker, topic, words=""):
    return served.wait(lambda: [text for text in broker.retained(topic).values() if words in text])[0]


def join_fleet(gateway, broker):
    served = gateway("--mqtt", broker.url, "--fleet", "--socket", "absent.sock", "--name", "shop")
    wait_retained(served, broker, "boostedd/v1/shop/status", "online")
    return served


def by_id(served):
    return {each["id"]: each for each in served.batteries()}
