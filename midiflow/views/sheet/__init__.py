"""Sheet music: a notation, through MusicXML and Verovio, to pages."""
