"""Only what an installed header declares may be exported, since whatever is exported gets used."""

import surface
from harness import ROOT, run


def test_both_libraries_export_what_the_headers_declare_and_no_more():
    declared = surface.declared_symbols(surface.declarations(ROOT / "include"))
    archived = run("nm", "--extern-only", "--defined-only", "--just-symbols", surface.library(".a")).stdout
    assert surface.symbols() == declared
    assert {name for name in archived.split() if not name.endswith(":")} == declared


def test_the_symbols_have_no_version():
    """A program that was linked against one would not start with a release that had none."""
    assert "Version definition" not in run("readelf", "--version-info", surface.library()).stdout
