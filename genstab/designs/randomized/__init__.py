"""The fidelity of any state of up to 20 qubits, from any settings."""
