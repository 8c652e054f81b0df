"""The .lzk container of spec/container.md: bytes in, bytes out. Not public API."""
