"""How an arm and its surroundings are drawn."""
