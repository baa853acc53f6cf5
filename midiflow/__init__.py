"""Music as text: scores to MIDI and sound, and any MIDI file to an exact, readable score.

`midiflow.api.names` holds the public names; everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from midiflow.api.names import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # On first use, so that the command starts without numpy.
        if name.startswith("__") and name != "__all__":
            raise AttributeError(name)
        api = import_module("midiflow.api.names")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'midiflow' has no attribute {name!r}")
        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*import_module("midiflow.api.names").__all__, "__version__"]
