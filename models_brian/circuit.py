"""What the circuits share."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from brian2 import BrianObject, Clock, Network, NeuronGroup, Synapses, linked_var

from environment_bridge.backends import Projection, view
from models_brian.parameters import Parameters


class Circuit:
    """Populations and projections, as attributes named after the paper's, and their network."""

    network: Network
    clock: Clock

    def _cells(
        self,
        name: str,
        size: int,
        model: str,
        reads: tuple[Any, Iterable[str]] = (None, ()),
        **options: Any,
    ) -> NeuronGroup:
        """Add a group. It `reads` these variables of a one-cell group as if they were its own."""
        source, signals = reads
        model += "".join(f"\n{signal} : 1 (linked)" for signal in signals)
        cells = NeuronGroup(size, model, clock=self.clock, name=name, **options)
        for signal in signals:
            setattr(cells, signal, linked_var(source, signal))
        setattr(self, name, cells)
        return cells

    def _connect(
        self,
        name: str,
        source: NeuronGroup,
        target: NeuronGroup,
        model: str = "",
        wiring: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Projection:
        """Add a projection, whose weight is `w` if it has one. `wiring` is passed to `connect`."""
        options.setdefault("weight", "w" if re.search(r"^w :", model, re.MULTILINE) else None)
        projection = Projection(source, target, model, clock=target.clock, name=name, **options)
        projection.connect(**wiring or {})
        setattr(self, name, projection)
        return projection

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
