"""What the two reference codecs share: measuring and copying matches."""


def match_length(text: bytes, position: int, distance: int) -> int:
    """How many letters from `position` on repeat those `distance` before them."""
    length, step = 0, 256
    while step:
        start, end = position + length, position + length + step
        if end <= len(text) and text[start:end] == text[start - distance : end - distance]:
            length += step
        else:
            step //= 4
    return length


def copy_match(text: bytearray, distance: int, length: int) -> None:
    """Appends a match. One that is longer than its distance runs into itself, and so repeats."""
    start = len(text) - distance
    repeats, rest = divmod(length, distance)
    if repeats:
        text += text[start:] * repeats
    text += text[start : start + rest]
