"""Settings, and the counts that were measured in them."""
