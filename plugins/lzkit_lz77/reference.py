"""spec/codecs/lz77.md in plain Python."""

from collections.abc import Iterable, Iterator

from lzkit import BitReader, BitWriter, Context, CorruptDataError, ParameterError, Params, Token
from lzkit_lz77.window import copy_match, match_length

MAX_GAMMA_ZEROS = 31


def _width(count: int) -> int:
    return max(count - 1, 0).bit_length()


def _held(params: Params, position: int) -> int:
    """How many letters the window holds once `position` letters are sent."""
    window: int = params["window"]
    return window if params["start"] == "zeros" else min(position, window)


def _is_uncoded(params: Params, position: int) -> bool:
    return bool(params["start"] == "raw" and position < params["window"])


def _open_window(context: Context) -> bytes:
    """The letters that stand before the data."""
    zero: bytes = context.params["alphabet"][:1]
    held = _held(context.params, 0)
    if held and context.trace:
        context.trace.slide(zero, held)
    return zero * held


def _report(context: Context, token: Token, letters: bytes, position: int) -> None:
    if context.trace:
        context.trace.token(*token)
        context.trace.slide(letters, _held(context.params, position + len(letters)))


def _write(writer: BitWriter, token: Token, params: Params, position: int) -> Token:
    """Returns the token with its place in the payload."""
    bit, length = writer.position, token.length or 1
    if not _is_uncoded(params, position):
        writer.write(length, 2 * length.bit_length() - 1)
    if token.length:
        writer.write(token.distance - 1, _width(_held(params, position)))
    else:
        writer.write(params["alphabet"].index(token.letters), _width(len(params["alphabet"])))
    return token._replace(bit=bit, width=writer.position - bit)


def _longest_match(text: bytes, at: int, window: int) -> Token:
    """The nearest of the longest matches, or else the letter."""
    best, length = Token(letters=text[at : at + 1]), 1
    while at + length < len(text):
        start = text.rfind(text[at : at + length + 1], max(at - window, 0), at + length)
        if start < 0:
            break
        length = match_length(text, at, at - start)
        best = Token(distance=at - start, length=length)
    return best


def encode(data: bytes, context: Context) -> bytes:
    params, writer = context.params, BitWriter()
    text = _open_window(context) + data
    origin, position = len(text) - len(data), 0
    while position < len(data):
        token = _longest_match(text, origin + position, 0 if _is_uncoded(params, position) else params["window"])
        letters = data[position : position + (token.length or 1)]
        _report(context, _write(writer, token, params, position), letters, position)
        position += len(letters)
    return writer.finish()


def _read_gamma(reader: BitReader) -> int:
    bit, zeros = reader.position, 0
    while not reader.read(1):
        zeros += 1
        if zeros > MAX_GAMMA_ZEROS:
            raise CorruptDataError("a length is too long", bit_offset=bit)
    return 1 << zeros | reader.read(zeros)


def decode(payload: bytes, context: Context) -> bytes:
    params, reader, alphabet = context.params, BitReader(payload), context.params["alphabet"]
    text = bytearray(_open_window(context))
    origin = len(text)

    def corrupt(fault: str) -> CorruptDataError:
        return CorruptDataError(fault, bit_offset=bit, decoded=position)

    while (position := len(text) - origin) < context.size:
        bit = reader.position
        length = 1 if _is_uncoded(params, position) else _read_gamma(reader)
        if length == 1:
            rank = reader.read(_width(len(alphabet)))
            if rank >= len(alphabet):
                raise corrupt("a letter is outside the alphabet")
            token = Token(letters=alphabet[rank : rank + 1])
            text += token.letters
        else:
            token = Token(distance=reader.read(_width(_held(params, position))) + 1, length=length)
            if token.distance > _held(params, position):
                raise corrupt("a match starts before the window")
            if position + length > context.size:
                raise corrupt("a match runs past the decoded size")
            copy_match(text, token.distance, length)
        _report(context, token._replace(bit=bit, width=reader.position - bit), bytes(text[-length:]), position)
    reader.finish()
    return bytes(text[origin:])


def _single_letters(tokens: Iterable[Token]) -> Iterator[Token]:
    for token in tokens:
        if token.slot is not None or token.mark or token.length == 1:
            raise ParameterError("an lz77 token is a letter, or a length of 2 or more with a distance")
        if token.length:
            yield token._replace(letters=b"")
        yield from (Token(letters=bytes([letter])) for letter in token.letters)


def assemble(tokens: Iterable[Token], context: Context) -> bytes:
    writer, position = BitWriter(), 0
    for token in _single_letters(tokens):
        if token.letters not in context.params["alphabet"] or (token.length and _is_uncoded(context.params, position)):
            raise ParameterError(f"after {position} letters there must be a letter of the alphabet")
        _write(writer, token, context.params, position)
        position += token.length or 1
    return writer.finish()
