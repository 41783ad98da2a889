"""The search for a joint path along the whole of a tool path, and for the travel to it."""
