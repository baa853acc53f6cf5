import pytest

import midiflow as mf

METHODS = ["events", "song", "samples", "save", "note_table", "with_notes", "piano_roll", "sheet"]
PUBLIC = {name: getattr(mf, name) for name in mf.__all__}
PUBLIC |= {f"Piece.{name}": getattr(mf.Piece, name) for name in METHODS}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__
