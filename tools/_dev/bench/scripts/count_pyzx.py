"""Prints the vertices and edges of PyZX's graph for each OpenQASM file named. It runs in PyZX's own Python."""

import sys

import pyzx

for path in sys.argv[1:]:
    circuit = pyzx.Circuit.from_qasm_file(path)
    graph = circuit.to_graph()
    graph.apply_state("0" * circuit.qubits)
    pyzx.full_reduce(graph)
    spiders = set(graph.vertices()) - set(graph.outputs())
    # A spider that feeds several outputs would need more vertices, which are not counted against it.
    print(len(spiders), sum(set(graph.edge_st(edge)) <= spiders for edge in graph.edges()))
