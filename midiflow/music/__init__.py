"""What all three models share: numbers, pitch, keys, bars, tempo and General MIDI."""
