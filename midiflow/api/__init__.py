"""The public functions; `names` lists all that `midiflow` gives out."""
