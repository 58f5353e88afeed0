"""Link tests: full inseparability of any state, from pairs that are entangled given the others."""
