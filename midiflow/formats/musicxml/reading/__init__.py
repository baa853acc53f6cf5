"""The steps from MusicXML to a notation."""
