"""What the circuits share."""

from brian2 import BrianObject, Network, NeuronGroup, Synapses

from environment_bridge.backends import Projection, view
from models_brian.parameters import Parameters


class Circuit:
    """Populations and projections, as attributes named after the paper's, and their network."""

    network: Network

    def _assemble(self) -> None:
        """Put every Brian2 object among the attributes into the network."""
        self.network = Network([x for x in vars(self).values() if isinstance(x, BrianObject)])

    @property
    def populations(self) -> dict[str, NeuronGroup]:
        """The populations, by attribute name."""
        return {name: x for name, x in vars(self).items() if isinstance(x, NeuronGroup)}

    @property
    def projections(self) -> dict[str, Projection]:
        """The projections, by attribute name."""
        return {name: x for name, x in vars(self).items() if isinstance(x, Projection)}

    def configure(self, params: Parameters) -> None:
        """Write each parameter into the variables that bear its symbol. Nothing is rebuilt."""
        for group in vars(self).values():
            if isinstance(group, NeuronGroup | Synapses):
                for symbol, value in params.symbols().items():
                    if symbol in group.equations.parameter_names:
                        view(group, symbol)[:] = value
