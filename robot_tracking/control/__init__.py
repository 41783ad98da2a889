"""From a joint reference to safe commands."""
