"""genstab's own versioned files."""
