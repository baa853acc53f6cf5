"""The steps from a notation to MusicXML."""
