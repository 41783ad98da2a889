"""From a bag to its summary."""
