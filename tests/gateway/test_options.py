"""The gateway's settings file and flags."""

from pathlib import Path

import pytest
from gateway_harness import GATEWAY
from harness import run


def check(line, *flags, status=0):
    """Checks a file that has `line` as its third."""
    Path("a.conf").write_text(f"version = 1;\n# mine\n{line}\n", encoding="utf-8")
    return run(GATEWAY, "--check", "-c", "a.conf", *flags, status=status).stderr


@pytest.mark.parametrize("number", ["0", "-64", "100001", "4294967360", "-4294967232", "18446744073709551680"])
def test_a_number_out_of_range_is_refused(number):
    words = f'history_mb is "{number}"; use a whole number from 1 to 100000'
    assert f"a.conf:3: {words}" in check(f"history_mb = {number};", status=2)
    assert f"error: {words}" in run(GATEWAY, "--check", "--history-mb", number, status=2).stderr


@pytest.mark.parametrize("number", ["1", "100000", "+64", "0x40", "0X186A0", "0100000"])
def test_a_number_in_range_is_taken_however_it_is_written(number):
    check(f"history_mb = {number};")


@pytest.mark.parametrize("line, words", [
    ("history_mb = 0x186A1;", 'history_mb is "100001"'),
    ("history_mb = 0x100000040;", 'history_mb is "4294967360"'),
    ("history_mb = 0100001;", "from 1 to 100000"),  # within range if it were octal
    ("history_mb = 1.5;", "takes a whole number"),
    ("history_mb = [64];", "takes a whole number"),
    ("state = { };", "text in double quotes"),
    ('state = "";', "may not be empty"),
    (f'name = "{"a" * 41}";', "1 to 40 letters"),
    ('name = "a\u00a0b";', "no-break space"),
    ("name = \u201cgarage\u201d;", "curly quote"),
    ("name = garage;", 'name = "garage";'),
    (f'socket = "{"a" * 108}";', "1 to 107 bytes"),
    ('listen = "pi.local:80";', "not ADDRESS:PORT"),
    ('listen = ":8080";', "needs a token"),
    ('token_file = "absent";', "cannot read the token"),
    ('mqtt_ca_file = "absent";', "needs a broker"),
    ('mqtt = "mqtt://a:s3cret";', "write the broker as"),
    ('mqtt = "mqtt://:s3cret@localhost";', "needs a user"),
    ('mqtt_password_file = "absent";\nmqtt = "mqtt://a@localhost";', "cannot read absent"),
    ('mqtt_ca_file = "absent";\nmqtt = "mqtts://a:s3cret@localhost";', "cannot read absent"),
    ('@include "a.conf"', "cannot @include"),
    ("version = 1;", "duplicate"),
], ids=lambda text: text[:30])
def test_an_error_gives_file_and_line(line, words):
    said = check(line, status=2)
    assert "error: a.conf:3: " in said and words in said and "s3cret" not in said


@pytest.mark.parametrize("version", ["2", "4294967297", '"1"', "1.0"])
def test_another_version_is_refused_before_its_keys(version):
    Path("a.conf").write_text(f"novelty = 1;\nversion = {version};\n")
    assert 'a.conf:2: this program reads files that say "version = 1;"' in run(GATEWAY, "--check", "-c", "a.conf", status=2).stderr


def test_only_the_value_that_wins_must_be_good():
    check('history_mb = 0; name = "a b";', "--history-mb", "0", "--history-mb", " 5", "--name", "a")
    assert "a.conf" not in check('listen = "127.0.0.1:1";', "--listen", "nowhere", status=2)


@pytest.mark.parametrize("encoding, line_end", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_file_from_another_editor_is_read_to_its_end(encoding, line_end):
    Path("a.conf").write_bytes(line_end.join(["version = 1;", "# mine", "history_mb = 0;"]).encode(encoding))
    assert 'a.conf:3: history_mb is "0"' in run(GATEWAY, "--check", "-c", "a.conf", status=2).stderr


def test_the_file_can_be_a_pipe_of_64_kib():
    run(GATEWAY, "--check", "-c", "/dev/stdin", input="version = 1; #".ljust(64 * 1024))
    assert "limit of 64 KB" in run(GATEWAY, "--check", "-c", "/dev/stdin", input="#" * 65 * 1024, status=2).stderr
