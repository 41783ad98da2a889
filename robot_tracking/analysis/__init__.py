"""Bags, and the figures, reports and models that come from them."""
