"""What the network says about each onset: the layout that training and the search share."""

import numpy as np

PHASE_STEPS = 24  # holds both halves and thirds of a beat
PERIODS = np.geomspace(0.14, 4.0, 48)  # seconds a beat
# (beats a bar, beat from 0); one further class stands for any other bar.
PLACES = tuple((beats, beat) for beats in (2, 3, 4) for beat in range(beats))

IS_BEAT, IS_DOWNBEAT, IS_COMPOUND = 0, 1, 2
PHASE = slice(3, 3 + PHASE_STEPS)
PERIOD = slice(PHASE.stop, PHASE.stop + len(PERIODS))
PLACE = slice(PERIOD.stop, PERIOD.stop + len(PLACES) + 1)
OUTPUTS = PLACE.stop

DILATIONS = (1, 2, 4)
RECURRENT_LAYERS = 3
