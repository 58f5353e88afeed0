"""Plans: how many shots each setting gets, and how many a verdict should take."""
