"""What every joint state and every command is held to."""
