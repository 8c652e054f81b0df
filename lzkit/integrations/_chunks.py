"""What the numcodecs and Zarr codecs share."""

from typing import Any

from lzkit._contract.codec import DEFAULT_CODEC
from lzkit._contract.parameters import Params
from lzkit._io.compressing import checked_level
from lzkit._registry import installed


def configuration(codec: str | None, params: Params | None, level: int | None) -> dict[str, Any]:
    """Fit for JSON. It is checked only if the codec is here, so that an array's metadata opens without it."""
    name, given = DEFAULT_CODEC if codec is None else codec, dict(params or {})
    if name in installed().offers or "." not in name:
        resolved = installed().find(name).codec.resolve(given)
        given = {key: resolved[key] for key in given}
    texts = {key: value.decode("latin-1") if isinstance(value, bytes) else value for key, value in given.items()}
    return {"codec": name, "params": texts, "level": checked_level(level)}
