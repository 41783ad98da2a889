"""What the command line and the API do, and the folder that a run leaves."""
