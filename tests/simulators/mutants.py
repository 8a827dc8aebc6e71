"""Usage: mutants.py BUILD SIMULATOR [NAME]...

Takes each protection out of the code in turn, and fails unless the simulator notices. The
protections are in SIMULATOR/mutants.toml. Each names a seed that showed it last time; if that seed no
longer does, others are searched, and the new one is printed.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
MAX_SEEDS = 3000


def compile_flags(build: Path, simulator: str) -> dict[Path, list[str]]:
    """The simulator's sources. Without link-time optimisation, a mutant needs only one compiled again."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if f"/simulate_{simulator}.p/" in entry["output"]:
            words = shlex.split(entry["command"])
            flags[(build / entry["file"]).resolve()] = [word for word in words if re.match("-[IDO]|-std|-ff|-fno-s", word)]
    return flags


def mutate(text: str, mutant: dict[str, Any]) -> str:
    """White space is ignored, so that formatting the source does not break the list."""
    pattern = r"\s*".join(map(re.escape, mutant["old"].split()))
    changed, count = re.subn(pattern, lambda _: str(mutant["new"]), text)
    if count != 1:
        sys.exit(f"{mutant['name']}: its old text is in {mutant['file']} {count} times, and should be there once")
    return changed


class Builder:
    def __init__(self, build: Path, simulator: str, scratch: Path) -> None:
        self.build, self.scratch = build, scratch
        self.flags = compile_flags(build, simulator)
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            self.objects = dict(zip(self.flags, pool.map(lambda source: self.compile(source, source.read_text()), self.flags)))

    def compile(self, source: Path, text: str) -> str:
        handle, path = tempfile.mkstemp(".o", dir=self.scratch)
        os.close(handle)
        subprocess.run(["cc", *self.flags[source], f"-iquote{source.parent}", "-w", "-c", "-o", path, "-xc", "-"],
                       input=text, text=True, cwd=self.build, check=True)
        return path

    def link(self, name: str, replaced: dict[Path, str]) -> Path:
        program = self.scratch / name
        subprocess.run(["cc", "-o", program, *{**self.objects, **replaced}.values(), "-lm", "-lsodium"], check=True)
        return program


def first_failure(program: Path, seed: int, count: int) -> tuple[str, int] | None:
    """The rule that was broken, and the seed."""
    printed = subprocess.run([program, f"--seed={seed}", f"--seeds={count}", "--stop-at-first"],
                             capture_output=True, text=True).stdout
    found = re.match(r"(rule .*)\n +seeds (\d+)", printed)
    return (found[1], int(found[2])) if found else None


def main(build: Path, simulator: str, names: list[str]) -> bool:
    mutants = tomllib.loads((Path(__file__).parent / simulator / "mutants.toml").read_text())["mutant"]
    if unknown := set(names) - {mutant["name"] for mutant in mutants}:
        sys.exit(f"There is no mutant {', '.join(sorted(unknown))}.")
    unnoticed = 0
    with tempfile.TemporaryDirectory() as scratch:
        builder = Builder(build, simulator, Path(scratch))
        whole = builder.link("whole", {})
        for mutant in (mutant for mutant in mutants if not names or mutant["name"] in names):
            source = ROOT / mutant["file"]
            program = builder.link("mutant", {source: builder.compile(source, mutate(source.read_text(), mutant))})
            failure = first_failure(program, mutant["seed"], 1) or first_failure(program, 1, MAX_SEEDS)
            if not failure or first_failure(whole, failure[1], 1):
                unnoticed += 1
                print(f"{mutant['name']}: NOT NOTICED", flush=True)
            else:
                print(f"{mutant['name']}: seed {failure[1]}, {failure[0]}", flush=True)
    return unnoticed == 0


if __name__ == "__main__":
    sys.exit(0 if main(Path(sys.argv[1]).resolve(), sys.argv[2], sys.argv[3:]) else 1)
