"""Usage: tidy.py BUILD CACHE. Runs clang-tidy on each file of a finished build that has not passed as it is now.

A pass is remembered in CACHE as an empty file. Its name is a hash of all that the result depends on:
clang-tidy's version and settings, the compiler's command, the file and every header that it includes.
"""

import functools
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

MAX_UNUSED_S = 30 * 24 * 3600


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def compile_commands(build: Path) -> list[dict[str, str]]:
    """One for each file, though the portable ones are compiled more than once."""
    entries = json.loads((build / "compile_commands.json").read_text())
    return list({entry["file"]: entry for entry in reversed(entries)}.values())


def inputs_by_object(build: Path) -> dict[str, list[str]]:
    """What the compiler read for each object, as ninja recorded it."""
    inputs = {}
    for record in output_of("ninja", "-C", build, "-t", "deps").strip().split("\n\n"):
        heading, *files = record.splitlines()
        if heading.endswith("(VALID)"):
            inputs[heading.rpartition(": #deps")[0]] = [file.strip() for file in files]
    return inputs


@functools.cache
def hash_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def main(build: Path, cache: Path) -> bool:
    tool = output_of("clang-tidy", "--version") + hash_of(Path(".clang-tidy"))
    inputs = inputs_by_object(build)
    entries = compile_commands(build)

    def pass_mark(entry: dict[str, str]) -> Path | None:
        if entry["output"] not in inputs:
            return None
        hashes = [name + hash_of(build / name) for name in inputs[entry["output"]]]
        command = entry["command"].replace(os.getcwd(), "")
        return cache / hashlib.sha256("\n".join([tool, command, *hashes]).encode()).hexdigest()

    def check(entry: dict[str, str], mark: Path | None) -> bool:
        if not (mark and mark.exists()):
            result = subprocess.run(["clang-tidy", "--quiet", "-p", database, build / entry["file"]],
                                    stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            if result.returncode != 0:
                print(result.stdout, end="", flush=True)
                return False
        if mark:
            mark.touch()
        return True

    cache.mkdir(parents=True, exist_ok=True)
    marks = [pass_mark(entry) for entry in entries]
    print(f"{sum(not (mark and mark.exists()) for mark in marks)} of {len(marks)} files to check", flush=True)
    with tempfile.TemporaryDirectory() as database, ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        Path(database, "compile_commands.json").write_text(json.dumps(entries))
        results = list(pool.map(check, entries, marks))
    for old in cache.iterdir():
        if time.time() - old.stat().st_mtime > MAX_UNUSED_S:
            old.unlink(missing_ok=True)
    return all(results)


if __name__ == "__main__":
    sys.exit(0 if main(Path(sys.argv[1]), Path(sys.argv[2])) else 1)
