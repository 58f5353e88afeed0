"""The code that a verdict rests on: criteria, their estimates, and the claims that follow."""
