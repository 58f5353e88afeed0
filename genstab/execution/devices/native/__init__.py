"""Writing any gate in the few that a machine has."""
