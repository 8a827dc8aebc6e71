"""The fixtures that scripts/record-release made, a folder for each release."""

from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent


def releases_with(name):
    """Runs a test once for each release that has this fixture."""
    found = sorted(path.parent for path in HERE.glob(f"*/{name}"))
    assert found, name
    return pytest.mark.parametrize("release", found, ids=lambda path: path.name)


def lost(release, name, now):
    recorded = (release / f"{name}.txt").read_text().splitlines()
    assert len(recorded) > 20
    return [line for line in recorded if line not in now]
