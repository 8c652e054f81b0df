"""The data and the payloads that the suite makes for itself."""
