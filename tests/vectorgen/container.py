"""Files are laid out here frame by frame, with right CRCs round a wrong field, so that each has one fault."""

import lzkit
from lzkit.container import layout
from lzkit.container.layout import LAST, STORED, crc32, seal
from tests.vectorgen.maker import Collection

TAG = 0x44332211
PARTS = (b"a" * 20, b"stored", b"ab" * 12)
DATA = b"".join(PARTS)
HEADER, FIRST, SECOND, THIRD, INDEX, TRAILER = range(6)


def parameters(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def skippable(content, kind=2**31, **wrong):
    fields = {"kind": kind, "size": len(content), "content_crc": crc32(content)}
    return seal(layout.SKIPPABLE_HEAD, **fields | wrong) + content


def member(parts=PARTS, *, params=None, header=(), body=bytes, blocks=None, before=None, entries=list, trailer=()):
    """The frames. `blocks` and `before` give, by block number, fields to replace and bytes to insert."""
    fields = {"version": 1, "flags": 0, "tag": TAG, "block_size": 64, "codec": "lzw", "codec_version": 1}
    fields["parameters"] = parameters(alphabet="", capacity="65536", when_full="evict")
    frames = [seal(layout.HEADER, body=body(layout.HEADER_BODY.build(fields | dict(header))))]
    listed, position = [], 0
    for number, data in enumerate(parts):
        frames[-1] += (before or {}).get(number, b"")
        wrong = dict((blocks or {}).get(number, {}))
        payload = wrong.pop("payload", min(data, lzkit.encode(data, "lzw", params), key=len))
        head = {
            "flags": STORED * (payload == data) + LAST * (number == len(parts) - 1),
            "tag": TAG,
            "offset": sum(map(len, frames)),
            "position": position,
            "size": len(data),
            "payload_size": len(payload),
            "data_crc": crc32(data),
            "payload_crc": crc32(payload),
        } | wrong
        sealed = seal(layout.BLOCK_HEAD, **head)
        listed.append({"offset": head["offset"], "size": head["size"], "head_crc": layout.seal_of(sealed)})
        frames.append(sealed + payload)
        position += len(data)
    frames[-1] += (before or {}).get(len(parts), b"")
    closing = {"tag": TAG, "count": len(parts), "size": position, "index_offset": sum(map(len, frames))}
    return [*frames, seal(layout.INDEX, entries=entries(listed)), seal(layout.TRAILER, **closing | dict(trailer))]


def flipped(frame, at):
    frames = member()
    frames[frame] = bytearray(frames[frame])
    frames[frame][at] ^= 1
    return frames


def reordered(*order):
    return [member()[frame] for frame in order]


def first_entry(**wrong):
    return member(entries=lambda listed: [listed[0] | wrong, *listed[1:]])


def valid_files():
    example = lzkit.compress(b"a" * 20, "lzw", {"alphabet": "ab"})
    yield "example", "FILE-1 HEAD-9", "The spec's example.", [example], b"a" * 20
    yield "empty", "INDEX-1 INDEX-2", "A member with no blocks.", member([]), b""
    yield "blocks", "BLOCK-5 BLOCK-6 BLOCK-3", "Short blocks, coded and stored.", member(), DATA
    yield "block-size-1", "HEAD-5", "The least block size.", member([b"a", b"b"], header={"block_size": 1}), b"ab"
    yield "block-size-most", "HEAD-5", "The greatest block size.", member(header={"block_size": 2**26}), DATA
    yield "defaults", "HEAD-8", "No parameter is stored.", member(header={"parameters": []}), DATA
    params = {"when_full": "reset", "capacity": "4", "alphabet": "\xe9a"}
    frames = member([b"a\xe9" * 9], params=params, header={"parameters": parameters(**params)})
    yield "parameters", "HEAD-4 HEAD-8", "Another order, and a letter above 127.", frames, b"a\xe9" * 9
    frames = member([b"a"], params={"alphabet": "a"}, header={"parameters": parameters(alphabet="a")})
    yield "empty-payload", "BLOCK-4", "A payload of no bytes.", frames, b"a"
    frames = member([b"aaa"], blocks={0: {"payload": lzkit.encode(b"aaa", "lzw")}})
    yield "payload-as-long", "BLOCK-4", "As long as its data, yet not stored.", frames, b"aaa"
    yield "members", "FILE-3", "Three members, the second empty.", member() + member([]) + member(), DATA * 2
    frames = member(before={0: skippable(b""), 1: skippable(b"\x89LZB", 7) * 2, 3: skippable(b"note")})
    yield "skippable", "SKIP-1 FILE-4", "Before, between and after the blocks.", frames, DATA
    frames = member([example], blocks={0: {"payload": example}}, header={"block_size": 4096})
    yield "nested", "FILE-4", "A stored block holds a file.", frames, example


def invalid_files():
    """By error class: name, rules, comment and frames."""
    whole, size = b"".join(member()), len(member()[HEADER])
    cuts = {"magic": 2, "header": 20, "first-block": size, "head": size + 9, "payload": size + 43, "trailer": -1}
    yield "truncated", [
        ("no-bytes", "FILE-1", "An empty file.", []),
        *((f"cut-at-{name}", "FILE-2", "The file is cut off.", [whole[:at]]) for name, at in cuts.items()),
        ("second-magic-cut", "FILE-3", "Two bytes of a magic follow the trailer.", [whole, whole[:2]]),
        ("no-index", "FILE-2", "The file ends after the last block.", member()[:INDEX]),
        ("no-trailer", "FILE-2", "The file ends after the index.", member()[:TRAILER]),
        ("second-member-cut", "FILE-2", "The second member has only a header.", [whole, member()[HEADER]]),
    ]  # fmt: skip
    yield "unsupported", [
        ("foreign", "FILE-1", "Text.", [b"not a compressed file\n"]),
        ("version", "HEAD-2", "Version 2, with a body of its own.", member(body=lambda body: b"\2new")),
        ("header-flag", "HEAD-3", "Flag 15.", member(header={"flags": 0x8000})),
        ("codec", "HEAD-7", "An unknown codec, which no block needs.", member([], header={"codec": "no.such"})),
        ("codec-version", "HEAD-7", "An unknown version.", member(header={"codec_version": 999})),
        ("parameter", "HEAD-7", "An unknown parameter.", member(header={"parameters": parameters(speed="1")})),
        ("value", "HEAD-7", "An unknown value.", member(header={"parameters": parameters(when_full="grow")})),
        ("value-range", "HEAD-7", "A capacity of 1.", member(header={"parameters": parameters(capacity="1")})),
        ("value-sign", "HEAD-7", "A number with a sign.", member(header={"parameters": parameters(capacity="+300")})),
        ("block-flag", "BLOCK-2", "Flag 7.", member(blocks={0: {"flags": 0x80}})),
    ]  # fmt: skip
    yield "limit", [
        ("block-size-over", "HEAD-5", "2^26 + 1.", member(header={"block_size": 2**26 + 1})),
        ("block-over", "BLOCK-3", "A block claims 2^32 - 1 bytes.", member(blocks={0: {"size": 2**32 - 1}})),
        ("skippable-over", "SKIP-2", "It claims 2^24 + 1 bytes.", member(before={0: skippable(b"", size=2**24 + 1)})),
    ]  # fmt: skip
    twice, note = parameters(capacity="300") * 2, skippable(b"note")
    yield "corrupt", [
        ("magic-damaged", "FILE-1", "One byte of the magic is wrong.", flipped(HEADER, 1)),
        ("trailing-bytes", "FILE-3", "Zeros follow the trailer.", [whole, bytes(8)]),
        ("unknown-frame", "FILE-4", "An unknown marker.", member(before={1: b"\x89LZX" + bytes(60)})),
        ("version-damaged", "HEAD-1", "The version is wrong, and so is the CRC.", flipped(HEADER, 6)),
        ("header-crc", "HEAD-1", "A bit of the CRC is flipped.", flipped(HEADER, -1)),
        ("body-long", "HEAD-4", "The body has a spare byte.", member(body=lambda body: body + b"\0")),
        ("body-short", "HEAD-4", "The body lacks a byte.", member(body=lambda body: body[:-1])),
        ("not-utf-8", "HEAD-4", "A value is not UTF-8.", member(body=lambda body: body[:-1] + b"\xff")),
        ("parameter-twice", "HEAD-4", "A parameter comes twice.", member(header={"parameters": twice})),
        ("block-size-0", "HEAD-5", "A block size of 0.", member([], header={"block_size": 0})),
        ("codec-name", "HEAD-6", "A control character.", member(header={"codec": "lzw\x1b[2J"})),
        ("codec-name-empty", "HEAD-6", "No name.", member(header={"codec": ""})),
        ("head-crc", "BLOCK-1", "A bit of the size's top byte is flipped.", flipped(FIRST, 28)),
        ("block-empty", "BLOCK-3", "A block with no data.", member([b""])),
        ("block-long", "BLOCK-3", "24 bytes, with a block size of 23.", member(header={"block_size": 23})),
        ("payload-long", "BLOCK-4", "It is longer than its data.", member([b"ab"], blocks={0: {"payload": b"a1\0"}})),
        ("stored-short", "BLOCK-4", "A stored block's sizes differ.", member(blocks={0: {"flags": STORED}})),
        ("block-tag", "BLOCK-5", "Another member's tag.", member(blocks={1: {"tag": 1}})),
        ("block-offset", "BLOCK-5", "A wrong offset.", member(blocks={1: {"offset": 0}})),
        ("block-position", "BLOCK-5", "A wrong position.", member(blocks={1: {"position": 21}})),
        ("block-dropped", "BLOCK-5", "A block is gone.", reordered(HEADER, FIRST, THIRD, INDEX, TRAILER)),
        ("block-repeated", "BLOCK-5", "A block comes twice.", reordered(HEADER, FIRST, *range(FIRST, 6))),
        ("blocks-swapped", "BLOCK-5", "Two blocks change places.", reordered(HEADER, SECOND, FIRST, *range(THIRD, 6))),
        ("last-early", "BLOCK-6", "The first block is marked too.", member(blocks={0: {"flags": LAST}})),
        ("last-missing", "BLOCK-6", "No block is marked.", member(blocks={2: {"flags": 0}})),
        ("payload-damaged", "BLOCK-7", "A bit of a stored payload is flipped.", flipped(SECOND, -1)),
        ("payload-crc", "BLOCK-7", "Only payload_crc is wrong.", member(blocks={0: {"payload_crc": 1}})),
        ("data-crc", "BLOCK-7", "A wrong data_crc.", member(blocks={0: {"data_crc": 1}})),
        ("stored-data-crc", "BLOCK-7", "A wrong data_crc in a stored block.", member(blocks={1: {"data_crc": 1}})),
        ("payload-invalid", "BLOCK-7", "The second code is 511.", member(blocks={0: {"payload": b"a\xff\x80"}})),
        ("payload-short", "BLOCK-7", "Its codes run out.", member(blocks={0: {"payload": b"a"}})),
        ("index-count", "INDEX-1", "The count reaches past the end.", flipped(INDEX, 6)),
        ("skippable-head", "SKIP-2", "Its kind is damaged.", member(before={1: note[:4] + b"\1" + note[5:]})),
        ("skippable-content", "SKIP-2", "Its content is damaged.", member(before={1: note[:-1] + b"!"})),
        ("index-crc", "INDEX-1", "A bit of the CRC is flipped.", flipped(INDEX, -1)),
        ("index-short", "INDEX-1", "An entry is missing.", member(entries=lambda listed: listed[:-1])),
        *(
            (f"index-{name}", "INDEX-1", "A wrong entry.", first_entry(**{name: 1}))
            for name in ("offset", "size", "head_crc")
        ),
        ("trailer-crc", "INDEX-2", "A bit of the CRC is flipped.", flipped(TRAILER, -1)),
        *(
            (f"trailer-{name}", "INDEX-2", "A wrong field.", member(trailer={name: 1}))
            for name in ("tag", "count", "size", "index_offset")
        ),
    ]  # fmt: skip


def make():
    files = Collection(format="lzk")
    for name, rules, comment, frames, data in valid_files():
        files.add(name, rules, comment, payload=b"".join(frames), input=data)
    for error, listed in invalid_files():
        for name, rules, comment, frames in listed:
            files.add(name, rules, comment, payload=b"".join(frames), error=error)
    comment = "The limit is one less than the data."
    files.add("over-the-limit", "ANY-10", comment, payload=b"".join(member()), error="limit", limit=len(DATA) - 1)
    return files.text()
