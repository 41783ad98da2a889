"""The values that planning makes, each from those before it: tool path, joint path, trajectory."""
