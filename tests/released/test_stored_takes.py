"""A take is a difference from how its music is played, so neither may change its meaning."""

from pathlib import Path

import pytest

import midiflow as mf
from tests.smf_reference import content, sounded
from tests.support import quiet, saved

STORED = sorted(Path(__file__).with_name("takes").glob("*.mid"))


@quiet
@pytest.mark.parametrize("original", STORED, ids=lambda path: path.stem)
def test_an_import_with_a_take_exports_the_file_that_it_came_from(original):
    exported = saved(mf.load(original.with_suffix(".dj.oz")), "midi")
    assert content(exported) == content(original.read_bytes())
    assert sounded(exported) == sounded(original.read_bytes())
