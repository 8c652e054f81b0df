"""What is asked of an implementation: one module for each kind of case."""
