"""Measures the package beside its peers and its floors. docs/performance.md gives the method."""
