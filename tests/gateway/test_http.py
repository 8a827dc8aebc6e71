"""Who may read the gateway, and what a client can take from it."""

import http.client
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest
from gateway_harness import GATEWAY
from harness import PATIENCE_S, ROOT, run

TOKEN = "c29tZSt0b2tlbg+/fQ=="
LIST = "/api/v1/batteries"
PATHS = ["/", LIST, f"{LIST}/0B0057ED/history?span=day", f"{LIST}/0B0057ED/history.csv?span=weeks"]


@pytest.fixture
def guarded(gateway):
    Path("token").write_text(f"\ufeff{TOKEN}\r\n", encoding="utf-8")
    Path("token").chmod(0o600)
    return gateway("--token-file", "token")


def connect(served):
    return socket.create_connection(("127.0.0.1", served.port), timeout=PATIENCE_S)


@pytest.mark.parametrize("address", [":8080", "0.0.0.0:8080", "[::]:8080", "192.0.2.1:8080", "[::ffff:192.0.2.1]:80"])
def test_only_loopback_goes_without_a_token(address):
    assert "needs a token" in run(GATEWAY, "--check", "--listen", address, status=2).stderr
    Path("token").write_text(TOKEN)
    run(GATEWAY, "--check", "--listen", address, "--token-file", "token")


@pytest.mark.parametrize("text", ["", "\n", "short\n", "a" * 300, "a" * 20 + ";b", "a" * 20 + "\n" + "b" * 20, "a" * 20 + "\0b"])
def test_a_poor_token_is_refused(text):
    Path("token").write_text(text)
    assert "one line of 16 to 256" in run(GATEWAY, "--check", "--token-file", "token", status=2).stderr


@pytest.mark.parametrize("text, words", [
    ('listen = ":1";', 'say "version = 1;"'), ("version = 2;", 'say "version = 1;"'),
    ("version = 1;\nport = 1;", 'a.conf:2: there is no setting "port"'), ("version = 1; fleet = 1;", "true or false"),
    ("version = 1; fleet = true;", "needs a broker"), ('version = 1; name = "a/#";', "letters, digits"),
    ('version = 1; listen = "pi.local:80";', "not ADDRESS:PORT"), ('version = 1;\n @include "."', "cannot @include"),
    ('version = 1; token_file = "absent";', "cannot read the token"), ("version = ", "syntax error"),
])
def test_wrong_settings_are_named(text, words):
    Path("a.conf").write_text(text)
    assert words in run(GATEWAY, "--check", "-c", "a.conf", status=2).stderr


def test_the_installed_file_is_good_and_flags_override_it():
    run(GATEWAY, "--check", "-c", ROOT / "conf/gateway.conf")
    Path("a.conf").write_text('version = 1; listen = ":8080"; # no end of line')
    run(GATEWAY, "--check", "-c", "a.conf", status=2)
    run(GATEWAY, "--check", "--listen", "[::1]:8080", "-c", "a.conf")


def test_a_port_in_use_is_named(gateway):
    assert "Address already in use" in run(GATEWAY, "--listen", f"127.0.0.1:{gateway().port}", status=1).stderr


def test_with_a_token_every_request_needs_it(guarded):
    for path in PATHS:
        for wrong in ("", TOKEN[:-1], TOKEN + "A", "A" * 999):
            assert guarded.get(path, {"Authorization": f"Bearer {wrong}", "Cookie": f"boosted_token={wrong}"}).status == 401
        assert guarded.get(path).headers["WWW-Authenticate"] == "Bearer"
        assert guarded.get(path, {"Authorization": f"Bearer {TOKEN}", "Host": "board.local:8080"}).status == 200
    assert guarded.get("/nothing").status == guarded.get(f"{LIST}?token={TOKEN}").status == 401
    guarded.stop()
    assert "without the right token" in guarded.log() and TOKEN[:8] not in guarded.log()


def test_the_token_in_the_address_becomes_a_cookie(guarded):
    assert guarded.get("/?token=wrong").headers["Set-Cookie"] is None
    reply = guarded.get(f"/?token={TOKEN}")
    cookie, *flags = reply.headers["Set-Cookie"].split("; ")
    assert (reply.status, reply.headers["Location"]) == (303, "./") and {"HttpOnly", "SameSite=Lax"} <= set(flags)
    assert guarded.get(LIST, {"Cookie": f"other=1; {cookie}"}).json() == []
    assert guarded.get(LIST, {"Cookie": cookie, "Origin": "http://127.0.0.1:1"}).status == 403


def test_a_foreign_page_cannot_read_it(gateway):
    served = gateway()
    for host in ("rebound.example", "127.0.0.1.example:80", "localhost.example", "0.0.0.0:8080", ":80"):
        assert served.get(LIST, {"Host": host}).status == 403
    for host in ("localhost:9", "LOCALHOST", "[::1]:8080"):
        assert served.get(LIST, {"Host": host, "Origin": f"http://{host}"}).status == 200
    for headers in ({"Origin": "https://other.example"}, {"Origin": "null"}, {"Sec-Fetch-Site": "same-site"},
                    {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}):
        assert {served.get(path, headers).status for path in PATHS} == {403}
    assert served.get("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).status == 200
    for path in [*PATHS, "/nothing"]:
        headers = served.get(path).headers
        assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
        assert headers["X-Content-Type-Options"] == "nosniff" and headers["Access-Control-Allow-Origin"] is None


def test_it_only_shows_and_only_what_it_has(gateway):
    served = gateway()
    assert {served.get(LIST, method=method).status for method in ("POST", "PUT", "DELETE", "OPTIONS")} == {405}
    assert served.get(LIST, {"Content-Length": "1000000000"}).status == 413
    assert served.get(LIST, {"X-Long": "a" * 16500}).status == 431
    assert served.get(f"{LIST}/A/history?span=year").status == 400
    for path in ("/../token", f"{LIST}/a'b/history", f"{LIST}/a%0D%0Ab/history.csv", f"{LIST}/{'a' * 65}/history", f"{LIST}//history"):
        assert served.get(path).status == 404
    assert served.get(PATHS[3]).headers["Content-Disposition"] == 'attachment; filename="battery-0B0057ED-weeks.csv"'
    assert all(served.get(path, method="HEAD").status == 200 for path in PATHS)


def test_large_cookies_of_the_hosts_other_sites_lock_nobody_out(guarded):
    assert guarded.get("/", {"Cookie": f"other={'a' * 16000}; boosted_token={TOKEN}"}).status == 200


def test_idle_connections_cannot_lock_a_reader_out(gateway):
    served = gateway()
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(served)) for _ in range(200)]
        assert served.batteries() == [] and idle[0].recv(1) == b""


def test_a_request_that_trickles_in_is_cut_off(gateway):
    served = gateway()
    with connect(served) as slow:
        slow.sendall(b"GET / HTTP/1.1\r\nX-Slow: ")

        def is_cut_off():
            try:
                slow.sendall(b"a")
            except ConnectionError:
                return True

        served.wait(is_cut_off)
    assert served.batteries() == []


def test_a_flood_is_told_to_wait(gateway):
    served = gateway()
    connection = http.client.HTTPConnection("127.0.0.1", served.port)

    def status():
        connection.request("HEAD", LIST)
        with connection.getresponse() as response:
            return response.status

    served.wait(lambda: any(status() == 429 for _ in range(2000)))
    served.wait(lambda: status() == 200)


def test_it_stops_cleanly_with_queries_under_way(gateway):
    served = gateway()
    with ExitStack() as stack:
        for _ in range(40):
            stack.enter_context(connect(served)).sendall(f"GET {PATHS[3]} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 5)
        served.stop()
