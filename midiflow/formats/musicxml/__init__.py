"""MusicXML, plain and compressed. `reader` and `writer` lead the two ways."""
