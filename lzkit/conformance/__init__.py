"""The conformance suite: spec/conformance.md. Its public faces are `lzkit conform` and `lzkit.testing`."""
