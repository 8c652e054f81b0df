"""Measures the project's speed and size floors: python -m tests.benchmarks.floors FILE...

Not a test. Run it on an idle machine, with the `bench` extra installed.
"""

import random
import subprocess
import sys
import timeit
from functools import partial
from pathlib import Path

import imagecodecs

import lzkit
from lzkit import bench

# ours, the peer for size and encoding, the peer for decoding, most size, least encoding and decoding speed
FLOORS = [
    (".Z", "ncompress", "ncompress", 1.00, 1.4, 3),
    ("lzw-tiff", "imagecodecs", "micro-reader-codecs", 1.01, 1.3, 1.3),
    ("lzw", "ncompress", "ncompress", 0.93, 0.8, 1.5),
    ("lz78", "ncompress", "ncompress", 1.10, 0.8, 1.5),
    ("lz77", "zlib 6", "zlib 6", 1.20, 1, 2),
    ("lz77-runs 1", "zlib 1", "zlib 1", 1.10, 2.5, 2.5),
    ("lz77-runs 6", "zlib 6", "zlib 6", 1.00, 1.5, 2.5),
    ("lz77-runs 9", "zlib 9", "zlib 9", 0.92, 0.2, 2.5),
]


def best_in_turn(*calls, rounds=5, number=1):
    return [
        min(own) for own in zip(*([timeit.timeit(c, number=number) for c in calls] for _ in range(rounds)), strict=True)
    ]


def against_peers(files):
    names = {name for floor in FLOORS for name in floor[:3]}
    entrants = [contender for contender in bench.contenders() if contender.name in names]
    scores = {score.contender.name: score for score in bench.measure(entrants, files, rounds=3)}
    for name, encoder, decoder, *floors in FLOORS:
        ours = scores[name]
        size = ours.size / scores[encoder].size
        encode, decode = (
            ours.encode_speed / scores[encoder].encode_speed,
            ours.decode_speed / scores[decoder].decode_speed,
        )
        verdict = "" if size <= floors[0] and encode >= floors[1] and decode >= floors[2] else "  MISSED"
        print(f"{name:12} size {size:.3f}  encode {encode:.2f}x  decode {decode:.2f}x  floors {floors}{verdict}")


def two_threads(corpus):
    for codec in ("lz77-runs", "lz77", "lzw", "lz78"):
        packed = lzkit.compress(corpus, codec, threads=2)
        gains = []
        for call, rounds in ((partial(lzkit.compress, corpus, codec), 12), (partial(lzkit.decompress, packed), 50)):
            one, two = best_in_turn(partial(call, threads=1), partial(call, threads=2), rounds=rounds)
            gains.append(one / two)
        print(f"{codec:12} two threads: encode {gains[0]:.2f}x  decode {gains[1]:.2f}x")


def tenfold_input(size=4 << 20):
    """Within one block, since across blocks any codec is linear."""
    noise = random.Random(0).randbytes(size)
    inputs = {
        "zeros": bytes(size),
        "period 3": b"abc" * (size // 3),
        "period 37": noise[:37] * (size // 37),
        "two letters": noise.translate(b"ab" * 128),
        "random": noise,
    }
    for codec in lzkit.list_codecs():
        for level in range(1, 10) if codec.startswith("lz77") else [6]:
            ratios = {}
            for name, data in inputs.items():
                trips = (partial(_round_trip, part, codec, level) for part in (data[: size // 10], data))
                short, long = best_in_turn(*trips, rounds=2)
                ratios[name] = long / short
            print(f"{codec:10}{level} ten times the input:", "  ".join(f"{k} {v:.1f}" for k, v in ratios.items()))


def _round_trip(data, codec, level):
    lzkit.decode(lzkit.encode(data, codec, level=level), codec, size=len(data))


def small_strips(files):
    strips = [lzkit.encode(data[len(data) // 2 :][:1024].ljust(1024), "lzw-tiff") for data in files]
    ours, theirs = best_in_turn(
        lambda: [lzkit.decode(strip, "lzw-tiff", size=1024) for strip in strips],
        lambda: [imagecodecs.lzw_decode(strip, out=1024) for strip in strips],
        rounds=20,
        number=200,
    )
    print(f"a 1 KiB strip decodes {theirs / ours:.2f}x as fast as in imagecodecs")


def start_up():
    commands = (
        [Path(sys.executable).with_name("lzkit"), "--version"],
        [sys.executable, "-c", "import construct, pluggy"],
    )
    ours, theirs = best_in_turn(*(partial(subprocess.check_output, command) for command in commands), rounds=15)
    print(f"lzkit --version takes {ours / theirs:.2f}x as long as importing construct and pluggy")


if __name__ == "__main__":
    contents = [Path(name).read_bytes() for name in sys.argv[1:]] or sys.exit(__doc__)
    against_peers(contents)
    two_threads(b"".join(contents))
    small_strips(contents)
    start_up()
    tenfold_input()
