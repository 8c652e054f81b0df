"""One-shot calls, streams, files and threads, for every format."""
