"""The contract for file formats other than lzkit's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from lzkit._contract.codec import Codec, Context
from lzkit._contract.errors import PluginError
from lzkit._contract.parameters import Params


class FormatReader(Protocol):
    """Decodes one file, given piece by piece from its first byte. The pieces' sizes must not matter."""

    @property
    def params(self) -> Params:
        """The parameters that the file declares, once its header has been read."""

    def feed(self, data: bytes) -> None:
        """Take more of the file."""

    def readinto(self, buffer: memoryview) -> int:
        """Decode into the buffer and return the count, which is 0 only if more input is needed."""

    def finish(self) -> None:
        """The file has ended and all output is read. Raise `TruncatedDataError` if it cannot end here."""


class FormatWriter(Protocol):
    """Encodes one file piece by piece. Each method returns the next bytes of it."""

    def write(self, data: memoryview) -> bytes:
        """Take more data. The view is valid only during the call."""

    def finish(self) -> bytes:
        """End the file."""

    def abandon(self) -> bytes:
        """End the file so that readers see that it is incomplete."""


@dataclass(frozen=True, kw_only=True)
class Format:
    """A file format that `lzkit.decompress`, `lzkit.open` and the commands find by its magic.

    Attributes:
        name: What `format=` and `--format` take.
        magic: The 2 to 32 bytes that every file starts with.
        suffix: Such as `.Z`.
        codec: The name of the codec inside, whose parameters the format takes.
        reader: `reader(codec)` starts reading a file with the chosen implementation of that codec.
        writer: `writer(codec, context)` starts writing one.
    """

    name: str
    magic: bytes
    suffix: str
    codec: str
    reader: Callable[[Codec], FormatReader]
    writer: Callable[[Codec, Context], FormatWriter]

    def __post_init__(self) -> None:
        if not (2 <= len(self.magic) <= 32 and len(self.suffix) > 1 and self.suffix.startswith(".")):
            raise PluginError(f"format {self.name!r}: it needs 2 to 32 bytes of magic and a suffix such as '.Z'")
