"""Makes spec/vectors/*.json: `python -m tests.vectorgen`."""
