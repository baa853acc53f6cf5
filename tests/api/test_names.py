import ast
from collections import Counter

import pytest

import midiflow as mf
from tests.support import ROOT

METHODS = ["events", "song", "samples", "save", "note_table", "with_notes", "piano_roll", "sheet"]
PUBLIC = {name: getattr(mf, name) for name in mf.__all__}
PUBLIC |= {f"Piece.{name}": getattr(mf.Piece, name) for name in METHODS}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__


def defined_types(path):
    """Classes and aliases that other modules may import."""
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            yield node.targets[0].id


def test_no_two_types_have_one_name():
    names = Counter(
        name
        for path in (ROOT / "midiflow").rglob("*.py")
        for name in defined_types(path)
        if name[0].isupper() and not name.isupper()
    )
    assert names["Song"] == 1
    assert [name for name, count in names.items() if count > 1] == []
