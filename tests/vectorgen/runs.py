"""Payloads are laid out here field by field, so that each can have one fault or one oddity."""

from lzkit import BitWriter, Token
from lzkit_lz77_runs.sections import huffman_section
from tests.vectorgen.lz77 import match, overlaps
from tests.vectorgen.maker import Maker, drawn, prose

EXAMPLE = "0d000000 040000 010000 0061626378 0109 0a0000 50e0388ee3388ee3b803"


def number(value, size=3):
    return value.to_bytes(size, "little")


def golomb(value, order=0):
    zeros = (value + (1 << order)).bit_length() - 1 - order
    return [(0, zeros), (1, 1), (value + (1 << order) - (1 << zeros + order), zeros + order)]


def stream(*fields, limit=10, run_order=0, order=0, shortest=2):
    writer = BitWriter("lsb")
    for field in [(run_order, 3), (limit, 7), *[(order, 3), (shortest - 2, 3)] * limit, *fields]:
        writer.write(*field)
    return writer.finish()


def segment(literals, commands=(), codes=b"", *, section=None, command_section=None):
    head = number(len(literals)) + number(len(commands))
    if literals:
        head += b"\0" + literals if section is None else section
    return head + (command_section or bytes([0, *commands])) + number(len(codes)) + codes if commands else head


def payload(size, *segments):
    return number(size, 4) + b"".join(segments)


def make():
    maker = Maker("lz77-runs")
    add_valid(maker)
    add_invalid(maker)
    return maker.text()


def add_valid(maker):
    def parsed(name, rules, comment, data, **fields):
        maker.encoded(name, rules, comment, {}, data, exact=False, **fields)

    def laid(name, rules, comment, data, *segments):
        maker.valid(name, rules, comment, {}, payload(len(data), *segments), data)

    parsed("example", "RUNS-8 RUNS-11", "The spec's example.", b"abcabcabcabcx", payload=bytes.fromhex(EXAMPLE))
    parsed("empty", "RUNS-1", "Empty input has no segment.", b"", payload=bytes(4))
    parsed("one-letter", "RUNS-4", "One letter, in a repeated section.", b"a")
    parsed("no-size", "RUNS-1", "The payload tells its own size.", b"to be or not to be", size=None)
    parsed("prose", "RUNS-14 RUNS-5 RUNS-10", "Huffman codes for literals and commands.", prose(2500))
    for count in (1, 2, 3, 5, 9):
        data = b"abcabcaab"[:count]
        section = huffman_section(data, {97: 1, 98: 2, 99: 2})
        laid(f"huffman-{count}", "RUNS-6", "Short and empty streams.", data, segment(data, section=section))
    widths = {255 - 23 * rank: min(rank + 1, 11) for rank in range(12)}
    data = drawn(list(widths), 90)
    laid(
        "huffman-widths", "RUNS-5", "Codes of 1 to 11 bits.", data, segment(data, section=huffman_section(data, widths))
    )
    section = huffman_section(b"\0\1", {0: 1, 1: 1}).replace(b"\2\1", b"\2\0", 1)
    laid("huffman-last-even", "RUNS-5", "last is 0, and 1 has a code too.", b"\0\1", segment(b"\0\1", section=section))
    data, widths = bytes(range(256)), dict.fromkeys(range(256), 8)
    laid("huffman-all", "RUNS-5", "Every byte has a code.", data, segment(data, section=huffman_section(data, widths)))
    section, codes = huffman_section(bytes([7, 0]), {0: 1, 7: 2, 200: 2}), stream(*golomb(1), *golomb(0), *golomb(1))
    comment = "The commands' code has a value, never used, that is no command."
    laid(
        "huffman-unused", "RUNS-14 RUNS-7", comment, b"abababa", segment(b"ab", [7, 0], codes, command_section=section)
    )
    for order in range(8):
        codes = stream(*golomb(2, order), *golomb(20, 7 - order), run_order=order, order=7 - order, shortest=2 + order)
        data, comment = (b"abc" * 12)[: 25 + order], "Each order, and each shortest length."
        laid(f"order-{order}", "RUNS-8", comment, data, segment(b"abc", [9], codes))
    codes = stream(*golomb(3), *golomb(0), *golomb(0), limit=100)
    comment = "The two distances that are known at the start, and the greatest limit."
    laid("first-repeats", "RUNS-9 RUNS-7", comment, b"abcdddcd", segment(b"abcd", [1, 2], codes))
    codes = stream(*golomb(3), *golomb(0) * 4)
    comment = "An explicit distance equal to the latest overwrites the earlier."
    laid("repeat-overwritten", "RUNS-9", comment, b"abcdbcdbcdbc", segment(b"abcd", [9, 8, 2, 2], codes))
    first = segment(b"abcde", [9], stream(*golomb(4), *golomb(0)))
    second = segment(b"", [0, 2, 2], stream(*golomb(0) * 3))
    comment = "Distances carry over a segment with no matches into one with no literals."
    laid("segments", "RUNS-9 RUNS-14", comment, b"abcdecdxcddddd", first, segment(b"x"), second)
    maker.built("overlaps", "RUNS-11", "Overlapping matches at the distances 1 to 33.", {}, overlaps())
    start = [Token(letters=drawn(range(65, 91), 40)), *match(2**17, 37), Token(letters=b"!")]
    edges = sorted({(base << bits) + step for bits in range(16) for base in (2, 3) for step in (0, 1)})
    tokens = start + [token for distance in edges for token in match(3, distance)]
    maker.built("distance-classes", "RUNS-10", "The first and last distance of each class up to 2^17.", {}, tokens)
    tokens = [Token(letters=b"far"), Token(letters=b"."), *match(2**22 - 4, 1), *match(4, 2**22)]
    maker.built("far", "RUNS-10 RUNS-8", "A long match, and one from the first letter.", {}, tokens, traced=False)
    most = segment(b"a" * 2**18, section=b"\1a")
    laid("most-literals", "RUNS-3", "2^18 literals.", b"a" * 2**18, most)
    most = segment(b"a"), segment(b"", [0] * 2**16, stream(*golomb(0) * 2**16), command_section=b"\1\0")
    maker.valid(
        "most-matches", "RUNS-3", "2^16 matches.", {}, payload(2**17 + 1, *most), b"a" * (2**17 + 1), traced=False
    )


def add_invalid(maker):
    def bad(name, rules, comment, size, *segments, error="corrupt"):
        maker.invalid(name, rules, comment, {}, payload(size, *segments), size, error)

    good = stream(*golomb(2), *golomb(1))  # with the command 9: a run of 3, and 3 letters from 3 back
    whole = payload(6, segment(b"abc", [9], good))
    maker.invalid("other-size", "RUNS-1", "The caller says 7, the payload 6.", {}, whole, 7)
    maker.invalid("over-the-limit", "ANY-10", "Six letters, and a limit of 5.", {}, whole, None, "limit", limit=5)
    for name, length in {"size": 3, "counts": 9, "literals": 13, "commands": 15, "code-size": 18, "codes": -1}.items():
        maker.invalid(f"cut-in-{name}", "RUNS-2", "The payload is cut off.", {}, whole[:length], 6, "truncated")
    bad("segment-missing", "RUNS-2", "Letters are still due.", 4, segment(b"abc"), error="truncated")
    bad("trailing-byte", "RUNS-2", "A byte follows the last segment.", 3, segment(b"abc"), b"\0")
    bad("empty-segment", "RUNS-3", "No literals and no matches.", 1, segment(b""), segment(b"a"))
    bad("literals-past-the-size", "RUNS-3", "Three literals for a size of 2.", 2, segment(b"abc"))
    bad("too-many-literals", "RUNS-3", "2^18 + 1.", 2**18 + 1, segment(bytes(2**18 + 1), section=b"\1a"))
    many = segment(b"", [0] * (2**16 + 1), stream(*golomb(0) * (2**16 + 1)), command_section=b"\1\0")
    bad("too-many-matches", "RUNS-3", "2^16 + 1.", 2**17 + 3, segment(b"a"), many)
    bad("mode", "RUNS-4", "Mode 3.", 1, segment(b"a", section=b"\3a"))
    for name, widths in {
        "incomplete": {0: 1, 1: 2},
        "oversubscribed": {0: 1, 1: 1, 2: 1},
        "single": {0: 1},
        "too-wide": {byte: min(byte + 1, 12) for byte in range(13)},
    }.items():
        section = huffman_section(bytes(4), widths)
        bad(f"code-{name}", "RUNS-5", "The widths make no valid code.", 4, segment(bytes(4), section=section))
    for name, comment, sizes, streams in [
        ("short", "The last stream is empty.", (1, 1, 1, 0), bytes(3)),
        ("long", "The first stream has a spare byte.", (2, 1, 1, 1), bytes(5)),
        ("padding", "A padding bit is set.", (1, 1, 1, 1), b"\0\0\x80\0"),
    ]:
        section = b"\2\1\x11" + b"".join(map(number, sizes)) + streams
        bad(f"stream-{name}", "RUNS-6", comment, 4, segment(bytes(4), section=section))
    for name, rules, comment, size, command, codes in [
        ("limit", "RUNS-7", "The limit is 101.", 6, 9, stream(*golomb(2), *golomb(1), limit=101)),
        ("command-undefined", "RUNS-7", "The command is the limit.", 6, 9, stream(*golomb(2), *golomb(1), limit=9)),
        ("length-code", "RUNS-8", "25 zeros.", 6, 9, stream(*golomb(2), *golomb(2**25 - 1))),
        ("before-the-start", "RUNS-10", "Distance 4 after 3 letters.", 6, 11, stream(*golomb(2), *golomb(1), limit=12)),
        ("repeat-before-the-start", "RUNS-10 RUNS-9", "The earlier distance, 4, after 3 letters.", 6, 3, good),
        ("run-too-long", "RUNS-12", "A run of 4, with 3 literals.", 6, 9, stream(*golomb(3), *golomb(0))),
        ("match-past-the-size", "RUNS-12", "Six letters for a size of 5.", 5, 9, good),
        ("last-literals-past-the-size", "RUNS-12", "A literal is left over.", 5, 7, stream(*golomb(1), *golomb(1))),
        ("codes-short", "RUNS-13", "The code stream lacks its last byte.", 6, 9, good[:-1]),
        ("codes-long", "RUNS-13", "The code stream has a spare byte.", 6, 9, good + b"\0"),
        ("codes-padding", "RUNS-13", "A padding bit is set.", 6, 9, stream(*golomb(2), *golomb(1), (2, 2))),
    ]:
        bad(name, rules, comment, size, segment(b"abc", [command], codes))
