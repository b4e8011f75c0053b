"""The scheme type and the built-in schemes."""
