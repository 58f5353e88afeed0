"""Machines whose jobs wait in a queue, each through its vendor's own client."""
