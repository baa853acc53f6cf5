def recognises(text: str) -> bool:
    return False


def plays(text: str) -> bool:
    return False
