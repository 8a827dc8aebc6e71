"""The charge gauge's error. The work is in gauge.c."""

import subprocess

from common import ROOT


def on_host() -> None:
    subprocess.run([ROOT / "build/tests/bench_gauge"], check=True)
