"""The calls that join the stages, and choose among the kinds of witness."""
