"""Every key, declared once, and scenarios: a checked value for each."""
