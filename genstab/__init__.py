"""genstab."""
