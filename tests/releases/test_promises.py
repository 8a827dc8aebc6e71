"""What was written against a release keeps working, and what was stored with it still opens."""

import json
import re
import shutil
import socket
import zlib
from pathlib import Path

import pytest
import surface
from harness import PATIENCE_S, ROOT, ctl, frames_in, free_port, localised, run, write_trace
from native_peer import hello
from recorded import HERE, lost, releases_with

pytestmark = releases_with("symbols.txt")


def test_every_symbol_is_still_exported(release):
    """The first releases also exported names that their headers never offered."""
    declared = surface.declared_symbols((release / "declarations.txt").read_text().splitlines())
    assert len(declared) > 50
    assert [name for name in lost(release, "symbols", surface.symbols()) if name in declared] == []


def test_every_declaration_and_layout_is_the_same(release):
    assert lost(release, "declarations", surface.declarations(ROOT / "include")) == []


def test_every_key_still_takes_all_its_values(release):
    now = surface.settings_keys()
    ranges = re.compile(r"(.*)=(-?[\d.]+?)\.\.(-?[\d.]+)(.*)")
    widest = {found[1] + found[4]: (float(found[2]), float(found[3])) for found in map(ranges.fullmatch, now) if found}
    for line in lost(release, "keys", now):
        was = ranges.fullmatch(line)
        assert was and was[1] + was[4] in widest, line
        least, most = widest[was[1] + was[4]]
        assert least <= float(was[2]) and float(was[3]) <= most, line


def test_every_command_and_flag_is_still_there(release):
    assert lost(release, "flags", surface.flags()) == []


def test_every_installed_file_keeps_its_name(release):
    assert lost(release, "installed", surface.installed()) == []


def test_its_key_is_read_as_the_same_bytes(release, start):
    shutil.copy(release / "bridge.key", ".")
    Path("bridge.key").chmod(0o600)
    key, nonce = bytes.fromhex(Path("bridge.key").read_text().split()[1]), b"\xAA" * 16
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.connect(("127.0.0.1", port := free_port()))
        peer.settimeout(PATIENCE_S)
        start(f"bridge,bus=sim0,listen=127.0.0.1:{port},key_file=bridge.key")
        peer.send(hello(key, nonce, bytes(16), 0))
        answer = peer.recv(1200)
    assert answer == hello(key, answer[2:18], nonce, int.from_bytes(answer[34:38], "little"))


def test_the_json_keeps_its_members(release):
    assert lost(release, "status", surface.status_members()) == []
    assert lost(release, "decode", surface.decode_members(release / "frames.log")) == []


def test_its_settings_files_run(release, start):
    shutil.copy(release / "bridge.key", ".")
    Path("bridge.key").chmod(0o600)
    write_trace("capture.log", ["123#00"])
    files = sorted(path for path in (release / "conf").glob("*.conf") if path.name != "gateway.conf")
    assert files
    for path in files:
        daemon = start(localised(path, free_port()))
        types = re.findall(r'^[^#\n]*\btype = "(\w+)"', path.read_text(), re.M)
        assert [profile["type"] for profile in daemon.ask(command="status")["profiles"]] == types
        daemon.stop()


def test_its_pack_state_keeps_the_latch_and_the_history(release, start):
    shutil.copy(release / "latched.pack", ".")
    daemon = start("xrb,bus=sim0,pack=sim,activity=rest,state_file=latched.pack")
    was, now = json.loads((release / "latched.json").read_text()), daemon.ask(command="faults", profile="xrb")
    assert now["latched"] == was["latched"] != [] and not daemon.status("xrb")["pack"]["discharge_fet"]
    assert [(event["time_s"], event["fault"]) for event in now["history"]] == [(event["time_s"], event["fault"]) for event in was["history"]]


def test_its_pack_state_keeps_the_latch_whichever_byte_is_damaged(release, start):
    whole, was = (release / "latched.pack").read_bytes(), json.loads((release / "latched.json").read_text())
    for at in range(len(whole)):
        Path("a.pack").write_bytes(whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1:])
        daemon = start("xrb,bus=sim0,pack=sim,activity=rest,state_file=a.pack")
        assert daemon.ask(command="faults", profile="xrb")["latched"] == was["latched"]
        daemon.stop()
        saved = Path("a.pack").read_bytes()
        assert "damaged byte" in daemon.log() and zlib.crc32(saved[:-4]).to_bytes(4, "little") == saved[-4:]


def test_its_asc_log_gives_back_what_went_in(release):
    assert "// boostedd/" in (release / "frames.asc").read_text()
    assert ctl("convert", "--to", "candump", release / "frames.asc", "-").stdout == (release / "frames.log").read_text()


def test_plugins_built_with_its_headers_run(release, start):
    run("tar", "-xzf", release / "include.tar.gz")
    library = surface.library()
    for source in (HERE / "pack_reader.c", ROOT / "docs/examples/ticker.c"):
        run("cc", "-shared", "-fPIC", "-Iinclude", source, library, f"-Wl,-rpath,{library.parent}", "-o", f"{source.stem}.so")
    daemon = start("--plugin pack_reader.so --plugin ticker.so", "logger,bus=sim0,path=a.log,flush_ms=0", "ticker,bus=sim0,period_ms=5",
                   "reader,bus=sim0,pack=feed,stale_ms=600000")
    daemon.ctl("set", "reader", "soc=66", "current_ma=1500", "cells_mv=3801 3802 3803", "temperatures_c=1 2 3 4.5", "charger=true",
               "braking_limit_ma=777")
    daemon.wait_status("reader", origin=3, charger=True, last_cell_mv=3803, current_ma=1500, full_mah=1234, last_centi_c=450,
                       braking_limit_ma=777, empty_mv=3330)
    daemon.wait(lambda: {"701#42", "700#02"} <= set(frames_in("a.log")))


@pytest.mark.parametrize("suffix", [".so.0", ".a"])
def test_programs_built_with_its_headers_run(release, suffix):
    run("tar", "-xzf", release / "include.tar.gz")
    library = surface.library(suffix)
    Path("own.c").write_text("int guard_step, gauge_start; /* a program may use our private names */\n")
    run("cc", "-O2", "-Wall", "-Werror", "-fsanitize=address,undefined", "-Iinclude", HERE / "caller.c", "own.c", library,
        f"-Wl,-rpath,{library.parent}", "-o", "caller")
    run("./caller")
