"""A cluster state on a patch of a device's own graph. Needs the `google` extra."""

import cirq
import networkx as nx

import genstab as gs

device = gs.Device.virtual("willow_pink")

# The nodes are the device's qubits, so the state runs on exactly these.
patch = nx.ego_graph(device.graph, cirq.GridQubit(6, 7), radius=2)
state = gs.State.on_graph(patch, cirq.CZ, start="plus", name="cluster state on a diamond")
assert set(device.place(state)) == set(patch)

report = gs.certify(state, device=device, shots=2_000, seed=0)
print(report)
