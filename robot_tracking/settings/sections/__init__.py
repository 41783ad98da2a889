"""One group of keys in each module."""
