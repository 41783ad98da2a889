"""What is found out about an arm from its motion."""
