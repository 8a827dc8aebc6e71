"""The lint's cache spares only what has passed as it is now."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from harness import ROOT, run

pytestmark = pytest.mark.skipif(not shutil.which("clang-tidy"), reason="clang-tidy is not installed")

CHECKS = "Checks: '-*,readability-braces-around-statements'\nWarningsAsErrors: '*'\nHeaderFilterRegex: '.*'\n"
GOOD = "static inline int sign(int x) { if (x) { return 1; } else { return 0; } }\n"
BAD = "static inline int sign(int x) { if (x) return 1; return 0; }\n"


@pytest.fixture(autouse=True)
def project(own_folder):
    Path("build").mkdir()
    Path(".clang-tidy").write_text(CHECKS)
    Path("a.h").write_text(GOOD)
    Path("a.c").write_text('#include "a.h"\n')
    Path("b.c").write_text("int b;\n")
    Path("build/build.ninja").write_text(
        "rule cc\n command = cc -MD -MF $out.d -c $in -o $out\n deps = gcc\n depfile = $out.d\n"
        "build a.o: cc ../a.c\nbuild b.o: cc ../b.c\n")
    Path("build/compile_commands.json").write_text(json.dumps([
        {"directory": str(Path("build").resolve()), "command": f"cc -c ../{name}.c", "file": f"../{name}.c",
         "output": f"{name}.o"} for name in "ab"]))


def tidy(status=0):
    run("ninja", "-C", "build")
    return run(sys.executable, "-B", ROOT / "tests/lint/tidy.py", "build", "cache", status=status).stdout


def test_a_changed_header_is_checked_through_its_users_until_it_passes():
    assert "2 of 2 files" in tidy()
    assert "0 of 2 files" in tidy()
    Path("a.h").write_text(BAD)
    for _ in range(2):
        printed = tidy(status=1)
        assert "1 of 2 files" in printed and "a.h:1" in printed


def test_new_settings_check_everything_again():
    tidy()
    Path(".clang-tidy").write_text(CHECKS.replace("-*,", "-*,readability-else-after-return,"))
    printed = tidy(status=1)
    assert "2 of 2 files" in printed and "else-after-return" in printed
