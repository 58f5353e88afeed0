"""Full inseparability from settings that have one axis for all qubits."""
