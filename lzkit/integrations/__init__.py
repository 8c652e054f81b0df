"""Adapters to the Python data stack. Each module needs the library that it is named after."""
