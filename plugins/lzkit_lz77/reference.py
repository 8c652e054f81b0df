"""spec/codecs/lz77.md in plain Python."""

from collections.abc import Iterable, Iterator

from lzkit import BitReader, BitWriter, Context, CorruptDataError, MatchFinder, ParameterError, Params, Token, Window

MAX_GAMMA_ZEROS = 31


def _width(count: int) -> int:
    return max(count - 1, 0).bit_length()


def _held(params: Params, position: int) -> int:
    """How many letters the window holds once `position` letters are sent."""
    window: int = params["window"]
    return window if params["start"] == "zeros" else min(position, window)


def _is_uncoded(params: Params, position: int) -> bool:
    return bool(params["start"] == "raw" and position < params["window"])


def _initial(params: Params) -> bytes:
    """The letters that stand before the data."""
    return bytes(params["alphabet"][:1] * _held(params, 0))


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


def _longest_match(finder: MatchFinder, text: bytes, at: int, window: int) -> Token:
    """The nearest of the longest matches, or else the letter. `at` is the finder's position in the text."""
    best, length = Token(letters=text[at : at + 1]), 1
    while at + length < len(text):
        start = text.rfind(text[at : at + length + 1], max(at - window, 0), at + length)
        if start < 0:
            break
        length = finder.length_at(finder.position, at - start)
        best = Token(distance=at - start, length=length)
    return best


def encode(data: bytes, context: Context) -> bytes:
    params, writer, initial = context.params, BitWriter(), _initial(context.params)
    finder, text = MatchFinder(data, context, params["window"], initial=initial), initial + data
    while (position := finder.position) < len(data):
        window = 0 if _is_uncoded(params, position) else params["window"]
        token = _write(writer, _longest_match(finder, text, len(initial) + position, window), params, position)
        finder.send(len(token.letters), token.distance, token.length, token.bit, token.width)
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
    window = Window(context, params["window"], _initial(params))
    while (position := window.position) < context.size:
        bit = reader.position
        length = 1 if _is_uncoded(params, position) else _read_gamma(reader)
        if length == 1:
            rank = reader.read(_width(len(alphabet)))
            if rank >= len(alphabet):
                raise CorruptDataError("a letter is outside the alphabet", bit_offset=bit, decoded=position)
            window.append(alphabet[rank : rank + 1], bit=bit, width=reader.position - bit)
        else:
            distance = reader.read(_width(_held(params, position))) + 1
            window.append(distance=distance, length=length, bit=bit, width=reader.position - bit)
    reader.finish()
    return window.finish()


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
