"""Measures the installed codecs beside whichever peers are installed. Not public API."""
