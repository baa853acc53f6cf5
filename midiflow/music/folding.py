"""Words as people type them, made comparable."""

import unicodedata

from midiflow.music.typography import plain_signs


def comparable(word: str) -> str:
    """A word in lowercase, without accents, with signs as a keyboard has them.

    >>> comparable("Ré♯"), comparable("POINTÉE")
    ('re#', 'pointee')
    """
    if word.isascii():
        return word.lower()
    letters = unicodedata.normalize("NFD", plain_signs(word.lower()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
