from fractions import Fraction

import numpy as np

from midiflow.music.bars import Bars
from midiflow.song.grid import Grid
from tests.analyse.writing import line, written


def test_a_tune_that_comes_again_keeps_its_rhythm_though_once_played_more_evenly():
    dotted, loose = [0.78, 0.24, 0.48, 1.02, 0.48], [0.65, 0.35, 0.5, 1.02, 0.48]
    notes = line("c5 d5 c5 e5 e5 " * 4, dotted * 2 + loose + dotted, gate=1.05)
    anchors = np.arange(9) * 720.0 + [0, 25, -15, 20, 0, -25, 15, 0, 0], np.arange(9) * 1.5
    grid = Grid(Bars([(Fraction(0), 6, 8)]), 480, anchors)
    assert written(notes, barring=grid) == ["c5:3/4 d5:1/4 c5:1/2 e5:1 e5:1/2"] * 4
