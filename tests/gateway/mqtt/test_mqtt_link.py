"""How the gateway connects and signs in, and what it says when the broker refuses."""

import json
import socket
from pathlib import Path

import pytest
from gateway_harness import GATEWAY
from harness import PATIENCE_S, run
from mqtt_broker import Proxy, make_certificate
from published import BATTERY, CHARGE, STATE, STATUS, wait_retained

PASSWORD = "s3cret @/%"


def test_tls_with_a_password(gateway, brokers, monkeypatch):
    make_certificate("broker")
    broker = brokers("broker", PASSWORD)
    Path("password").write_text(PASSWORD + "\r\n")
    place = f"127.0.0.1:{broker.tls_port}"
    first = gateway("--mqtt", f"mqtts://owner@{place}", "--mqtt-password-file", "password", "--mqtt-ca-file", "broker.crt")
    wait_retained(first, broker, STATUS, "online")
    monkeypatch.setenv("SSL_CERT_FILE", "broker.crt")  # stands for the system's authorities
    second = gateway("--mqtt", f"mqtts://owner:s3cret%20%40%2F%25@{place}")
    second.wait_log("connected to")
    assert "s3cret" not in first.log() + second.log()


@pytest.mark.parametrize("subject, authority, words", [
    ("IP:127.0.0.1", "broker.crt", "refuses the user name or password"),
    ("IP:127.0.0.1", "other.crt", "certificate is not trusted"),
    ("IP:127.0.0.1", None, "certificate is not trusted"),
    ("DNS:broker.invalid", "broker.crt", "for another name"),
])
def test_a_refusal_is_explained_once(gateway, brokers, subject, authority, words):
    make_certificate("broker", subject)
    make_certificate("other")
    broker = brokers("broker", PASSWORD)
    served = gateway("--mqtt", f"mqtts://owner:s3cret@127.0.0.1:{broker.tls_port}",
                     *(["--mqtt-ca-file", authority] if authority else []))
    served.wait_log(words)
    served.wait(lambda: broker.log().count("New connection") + broker.log().count("Client connection from") >= 3)
    served.stop()
    assert served.log().count("Trying again") == 1 and "s3cret" not in served.log()


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_a_mute_broker_delays_neither_the_page_nor_a_stop(gateway, buses, scheme):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(PATIENCE_S)
        served = gateway("--mqtt", f"{scheme}://127.0.0.1:{mute.getsockname()[1]}")
        with mute.accept()[0]:
            served.wait(served.batteries)
            served.stop()


@pytest.mark.parametrize("url, flags, words", [
    *((url, [], "write the broker as") for url in (
        "localhost", "mqtt://", "mqtt://owner:s3cret", "mqtt://localhost:0", "mqtt://localhost:65536",
        "mqtt://[::1", "mqtt://localhost/a", "mqtt://a:s3cret%@localhost", f"mqtt://{'a' * 256}@localhost")),
    ("mqtt://:s3cret@localhost", [], "needs a user"),
    ("mqtt://a@localhost", ["--mqtt-password-file", "absent"], "cannot read absent"),
    ("mqtt://a@localhost", ["--mqtt-password-file", "lines"], "one line"),
    ("mqtt://localhost", ["--mqtt-ca-file", "lines"], "mqtts://"),
    ("mqtts://[::1]:1", ["--mqtt-ca-file", "."], "Is a directory"),
])
def test_wrong_settings_are_named(url, flags, words):
    Path("lines").write_text("s3cret\nmore\n")
    said = run(GATEWAY, "--check", "--mqtt", url, *flags, status=2).stderr
    assert words in said and "s3cret" not in said


def test_an_authority_must_be_a_certificate():
    make_certificate("good")
    run("openssl", "x509", "-in", "good.crt", "-outform", "der", "-out", "binary")
    text = Path("good.crt").read_text()
    Path("empty").write_text("")
    Path("words").write_text("no certificate\n")
    Path("cut").write_text(text[:200] + "\n-----END CERTIFICATE-----\n")
    Path("bundle").write_text(f"# Ours\n{text}{text}")
    check = (GATEWAY, "--check", "--mqtt", "mqtts://127.0.0.1:1", "--mqtt-ca-file")
    for name in ("empty", "words", "cut", "binary", "good.key"):
        assert f"{name} is not a certificate" in run(*check, name, status=2).stderr
    run(*check, "bundle")


@pytest.mark.parametrize("refusal", [Proxy.UNACCEPTABLE_VERSION, b""], ids=["refuses", "hangs up"])
def test_an_old_broker_gets_3_1_1_until_it_is_upgraded(gateway, broker, proxies, buses, refusal):
    proxy = proxies(broker.port, refusal)
    served = gateway("--mqtt", proxy.url)
    for topic, words in ((STATUS, "online"), (STATE, ""), (CHARGE, "")):
        wait_retained(served, broker, topic, words)
    assert "as boostedd-gateway0 (p2," in broker.log()  # mosquitto's name for 3.1.1
    served.wait_log("with MQTT 3.1.1")
    assert "Trying again" not in served.log()
    proxy.refusal = None
    proxy.cut()
    served.wait(lambda: "as boostedd-gateway0 (p5," in broker.log())


def test_an_old_broker_that_wants_a_password_is_explained(gateway, proxies):
    with socket.create_server(("127.0.0.1", 0)) as old:
        old.settimeout(PATIENCE_S)
        served = gateway("--mqtt", proxies(old.getsockname()[1], Proxy.UNACCEPTABLE_VERSION).url)
        with old.accept()[0] as client:
            client.recv(4096)
            client.sendall(bytes.fromhex("20020004"))  # MQTT 3.1.1, table 3.1
            served.wait_log("refuses the user name or password")


@pytest.mark.parametrize("acl, topic", [
    (["topic read #"], STATUS),
    (["topic readwrite boostedd/#"], "homeassistant/sensor/boostedd_0B0057ED/verdict_1/config"),
], ids=["everything", "entities"])
def test_refused_publishes_are_reported_once_and_made_up_for(gateway, brokers, buses, acl, topic):
    broker = brokers(acl=acl)
    served = gateway("--mqtt", broker.guarded_url)
    served.wait_log(f"refuses to publish {topic}: not authorized")
    for soc in (1, 2, 3):
        buses[0]["battery"]["soc"] = soc
        served.wait(lambda: [each["soc"] for each in served.batteries()] == [soc])
    assert "accepts" not in served.log()
    broker.change_acl(["topic readwrite #"])
    served.wait_log("accepts every topic again")
    assert broker.retained(STATUS) == {STATUS: "online"}
    assert len(broker.retained("homeassistant/#")) == 4 + 13 and broker.retained(STATE)
    assert served.log().count("mqtt: ") == 3  # with "connected"
    assert int(served.log().split("again, after ")[1].split()[0]) >= 4 + 13


def test_a_gateway_whose_state_is_refused_is_offline(gateway, brokers, buses):
    broker = brokers(acl=["topic readwrite #"])
    served = gateway("--mqtt", broker.guarded_url)
    wait_retained(served, broker, STATUS, "online")
    broker.change_acl([f"topic readwrite {STATUS}"])
    wait_retained(served, broker, STATUS, "offline")
    served.wait_log(f"refuses to publish {STATE}")
    broker.change_acl(["topic readwrite #"])
    wait_retained(served, broker, STATUS, "online")


def test_a_gateway_that_may_not_read_its_topics_says_so(gateway, brokers, buses):
    broker = brokers(acl=["topic write #"])
    served = gateway("--mqtt", broker.guarded_url)
    served.wait_log("cannot read back boostedd/v1/gateway0/#")
    wait_retained(served, broker, STATUS, "online")
    assert BATTERY.items() <= json.loads(wait_retained(served, broker, STATE)).items()
