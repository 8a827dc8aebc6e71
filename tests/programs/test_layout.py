"""The lint's check of the layout can fail."""

import sys
from pathlib import Path

import pytest
from harness import ROOT, run


def check(files, status):
    for name, text in {"src/lib/a/a.h": "", "src/sim/a.h": "", **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    return run(sys.executable, "-B", ROOT / "tests/lint/layout.py", ".", status=status).stderr


def test_includes_that_point_down_pass():
    assert check({"src/boostedd/b.c": '#include "lib/a/a.h"\n#include <stdio.h>\n#include "boosted/pack.h"'}, 0) == ""


@pytest.mark.parametrize("files, words", [
    ({"src/portable/core/b.c": '\n#include "lib/a/a.h"'}, "b.c:2: portable may not use lib"),
    ({"src/firmware/app/b.h": '#include "../../sim/a.h"'}, "firmware may not use sim"),
    ({"src/lib/a/b.c": "#include <boostedd/table.h>"}, "lib may not use boostedd"),
    ({"src/boostedd/b.c": '#include "boostedctl/command.h"'}, "boostedd may not use boostedctl"),
    ({"include/boosted/b.h": '#include "portable/core/line.h"'}, "include may not use portable"),
    ({"src/boostedd/b.c": '#include "boosted/guard.h"'}, "only for programs that were written against a release"),
    ({"src/misc/b.c": ""}, "none of the layers"),
    ({f"src/lib/a/{number}.c": "" for number in range(17)}, "src/lib/a has 17 .c files"),
    ({f"src/{number}/notes": "" for number in range(7)}, "src has 9 folders"),
])
def test_what_breaks_the_layout_is_named(files, words):
    assert words in check(files, 1)
