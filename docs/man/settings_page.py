"""Usage: settings_page.py settings.md   Prints it as boostedd.conf(5), so that there is one text."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path


def roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("†", r"\(dg")
    text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", text)
    return r"\&" + re.sub(r"`([^`]*)`", r"\\fB\1\\fP", text)


def convert(lines: list[str]) -> Iterator[str]:
    yield '.TH BOOSTEDD.CONF 5 "" boostedd "File Formats"'
    yield ".SH NAME\nboostedd.conf \\- settings of boostedd\n.SH DESCRIPTION"
    in_example = False
    for line in lines[1:]:
        if line.startswith("```"):
            in_example = not in_example
            yield ".EX" if in_example else ".EE"
        elif line.startswith("## "):
            yield f".SS {roff(line[3:])}"
        elif line.startswith("| `"):
            key, values, default, meaning = (cell.strip() for cell in line.strip("|").split("|"))
            yield f".TP\n{roff(key)} ({roff(values)}{'; ' + roff(default) if default else ''})"
            yield roff(meaning + ".")
        elif not line.startswith("|"):
            yield roff(line) if line else ".PP"
    yield ".SH SEE ALSO\n.BR boostedd (8),\n.BR boostedctl (1)"


print(*convert(Path(sys.argv[1]).read_text(encoding="utf-8").splitlines()), sep="\n")
