"""Starting a run's nodes, and ending them."""
