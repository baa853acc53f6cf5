"""`.dj.oz` scores: text, tokens, terms, values, nodes, and back to text."""
