"""How the gateway connects and signs in, and what it says when the broker refuses."""

import socket
from pathlib import Path

import pytest
from gateway_harness import GATEWAY
from harness import PATIENCE_S, run
from mqtt_broker import make_certificate
from published import STATUS, wait_retained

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
