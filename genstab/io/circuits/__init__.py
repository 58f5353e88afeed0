"""Circuits as other tools write them."""
