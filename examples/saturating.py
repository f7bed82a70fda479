"""Endotaxis with map cells that saturate smoothly, by a tanh."""

from goalcircuits import EndotaxisAgent, EndotaxisCircuit


class SaturatingCircuit(EndotaxisCircuit):
    map_cells = EndotaxisCircuit.map_cells.replace(
        "gamma * (u + recurrent)", "tanh(gamma * (u + recurrent))"
    )


class Saturating(EndotaxisAgent):
    circuit_class = SaturatingCircuit
