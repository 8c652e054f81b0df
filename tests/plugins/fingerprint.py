"""Prints a hash of what each kernel writes. It must be the same on every platform, and `.ci/platforms` compares."""

import hashlib
import random

import lzkit

rng = random.Random(0)
words = [rng.randbytes(rng.randint(1, 12)) for _ in range(3000)]
DATA = b"".join(rng.choices(words, k=40_000)) + bytes(70_000) + rng.randbytes(70_000) + b"abc" * 9999

if __name__ == "__main__":
    choices = [{"codec": codec, "level": level} for codec in lzkit.list_codecs() for level in (1, 3, 6, 9)]
    choices += [{"format": "Z", "params": {"max_bits": bits}} for bits in (9, 12, 16)]
    for options in choices:
        file = lzkit.compress(DATA, implementation="native", **options)
        assert lzkit.decompress(file, implementation="native") == DATA, options
        print(options, hashlib.sha256(file).hexdigest())
