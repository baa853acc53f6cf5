"""Names for the kinds of numpy array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Table = NDArray[Any]  # rows with named columns, other than a song's notes and messages
