"""Where the tool should be, and when."""
