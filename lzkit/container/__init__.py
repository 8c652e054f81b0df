"""The .lzk container: bytes in, bytes out. Of this package only `FILE` is public."""

from lzkit.container.whole_file import FILE

__all__ = ["FILE"]
