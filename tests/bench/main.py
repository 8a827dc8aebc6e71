"""Usage: main.py host|vcan BENCHMARK...   Runs that half of each benchmark in a scratch folder."""

import importlib
import os
import subprocess
import sys
import tempfile


def main(where: str, names: list[str]) -> None:
    if where == "vcan":
        for bus in ("vcan0", "vcan1"):
            subprocess.run(["ip", "link", "add", bus, "up", "type", "vcan"], check=True)
    for module in [importlib.import_module(name) for name in names]:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            getattr(module, f"on_{where}", lambda: None)()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
