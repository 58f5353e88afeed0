"""Counts as laboratories and providers write them."""
