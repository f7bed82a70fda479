"""Build each circuit once per process, and hand it out as good as new."""

from functools import lru_cache
from typing import Any, TypeVar
from uuid import UUID

from environment_bridge import Sizes
from environment_bridge.backends import view
from models_brian.agent import CircuitAgent

A = TypeVar("A", bound=CircuitAgent[Any, Any])


def naive_agent(
    kind: type[A],
    sizes: Sizes,
    params: Any,
    backend: str,
    seed: int,
    run: UUID,
    series: UUID | None = None,
) -> A:
    """Give a naive agent. The subjects of a `run` share its circuit, monitors and lesions included.

    The runs of a `series`, such as the points of a sweep, share the circuit alone.
    """
    kept = _kept(series or run, kind, sizes, params.structure(), backend)
    if kept.run != run:
        kept.restore()
        kept.run = run
    kept.agent.reset(params, seed)
    return kept.agent


class _Kept:
    """An agent, and what `reset` leaves alone: its network's members, and its fixed weights."""

    def __init__(self, agent: Any) -> None:
        self.agent, self.run = agent, UUID(int=0)
        network = agent.circuit.network
        self._members = set(network.objects)
        self._active = {member: member.active for member in network.sorted_objects}
        self._weights = [
            (projection, view(projection, projection.weight_name).copy())
            for key, projection in agent.circuit.projections.items()
            if projection.weight_name and key not in agent.plastic
        ]

    def restore(self) -> None:
        network = self.agent.circuit.network
        network.remove(*set(network.objects) - self._members)
        network.add(*self._members - set(network.objects))
        for member, active in self._active.items():
            member.active = active
        for projection, weights in self._weights:
            view(projection, projection.weight_name)[:] = weights


@lru_cache(maxsize=4)
def _kept(owner: UUID, kind: Any, sizes: Sizes, structure: tuple, backend: str) -> _Kept:
    return _Kept(kind(sizes, kind.parameters_class(**dict(structure)), backend=backend))
