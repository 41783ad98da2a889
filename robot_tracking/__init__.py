"""Make a robot arm follow a tool path, lap after lap, with no joint drift."""

__version__ = "0.1.0"
