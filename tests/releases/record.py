"""For scripts/record-release: has the programs in BOOSTEDD_BUILD make a release's fixtures."""

import json
import lzma
import os
import shutil
import sys
import tempfile
from pathlib import Path

import gateway_surface
import surface
from harness import Daemon, ctl, run, whole_lines
from service_peer import enrol

ODD_FRAMES = """(1700000000.000000) can0 123#DEADBEEF R
(1700000000.001000) garage 1FFFFFFF#R3 T
(1700000000.002000) can0 456##3000102030405060708090A0B R
(1700000000.003000) garage 20000004#0010000000000000 R
"""


def record_pack_state(made):
    keys = "xrb,bus=sim0,pack=sim,activity=rest,state_file=latched.pack"
    daemon = Daemon("pack", f"{keys},speed=100,inject=chip_fault")
    daemon.wait(daemon.is_ready)
    daemon.wait(lambda: daemon.ask(command="faults", profile="xrb")["latched"])
    (made / "latched.json").write_text(daemon.ctl("faults", "--json", "xrb").stdout)
    daemon.stop()
    shutil.copy("latched.pack", made)


def record_traces(made):
    daemon = Daemon("ride", "logger,bus=sim0,path=ride.log,flush_ms=0", "xrb,bus=sim0,pack=sim", "esc,bus=sim0")
    daemon.wait(daemon.is_ready)
    daemon.wait_status("esc", registered=True)
    daemon.ctl("press", "xrb", "5")
    daemon.wait_status("esc", pairing=True)
    daemon.stop()
    lines = whole_lines("ride.log")
    first_of_each = {line.split()[2][:7]: line for line in reversed(lines)}  # by its header, without the counter
    registration = [line for line in lines if line.split()[2][3:7] == "5415"][:3]
    kept = sorted({*first_of_each.values(), *registration})
    (made / "frames.log").write_text(ODD_FRAMES + "".join(f"{line} R\n" for line in kept))
    ctl("convert", made / "frames.log", made / "frames.asc")


def write_lines(path, lines):
    path.write_text("".join(f"{line}\n" for line in sorted(lines)))


def record_gateway(made):
    Path("state").mkdir()
    with gateway_surface.serving("--state", "state") as (gateway, broker):
        write_lines(made / "api.txt", gateway_surface.api(gateway))
        write_lines(made / "topics.txt", gateway_surface.topics(gateway, broker))
        gateway.wait(lambda: len(gateway_surface.points_with_cells(gateway)) >= 3)
    # With no daemon, nothing is added between these answers and the copy of the file.
    gateway = gateway_surface.Gateway("alone", "--state", "state")
    gateway.wait_log("serving")
    answers = {span: gateway.get(f"{gateway_surface.HISTORY}?span={span}").json() for span in gateway_surface.SPANS}
    gateway.stop()
    (made / "history.json").write_text(json.dumps(answers) + "\n")
    shutil.copy("state/history.db", made)


def record_flash(made):
    """With an owner, two settings, and a fault in its log. The key guards nothing but this file."""
    def firmware(action, *more, **options):
        return ctl("firmware", action, "./uart", *more, **options).stdout

    run("openssl", "genrsa", "-out", made / "owner.pem", 2048)
    daemon = Daemon("flash", "firmware,bus=sim0,activity=rest,uart=uart,flash_file=flashes", "esc,bus=sim0")
    daemon.wait(daemon.is_ready)
    daemon.wait_status("firmware", state="discharging")
    enrol(daemon, "uart", made / "owner.pem")
    firmware("set", "charge_end_mv=4100", "discharge_min_c=-5", "--key", made / "owner.pem")
    firmware("start-log", "--yes", "--key", made / "owner.pem")
    daemon.ctl("set", "firmware", "inject=thermistor")
    daemon.wait(lambda: "thermistor" in firmware("log"))
    answers = {action: [json.loads(line) for line in firmware(action, "--json").splitlines()] for action in ("info", "get", "log")}
    daemon.stop()
    (made / "flashes.json").write_text(json.dumps(answers) + "\n")
    (made / "flashes.xz").write_bytes(lzma.compress(Path("flashes").read_bytes()))


def main(source, made):
    made.mkdir()
    os.environ["TZ"] = "UTC"
    shutil.copytree(source / "conf", made / "conf", ignore=lambda _, names: [name for name in names if not name.endswith(".conf")])
    run("tar", "--sort=name", "--mtime=@0", "--owner=0", "--group=0", "-czf", made / "include.tar.gz", "-C", source, "include")
    ctl("keygen", made / "bridge.key")
    record_pack_state(made)
    record_traces(made)
    record_gateway(made)
    record_flash(made)
    for name, lines in dict(symbols=surface.symbols(), declarations=surface.declarations(source / "include"), keys=surface.settings_keys(),
                            flags=surface.flags(), installed=surface.installed(),
                            status=surface.status_members(), decode=surface.decode_members(made / "frames.log")).items():
        write_lines(made / f"{name}.txt", lines)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(Path(sys.argv[1]), Path(sys.argv[2]))
