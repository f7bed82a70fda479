"""The links of a world, between the numbers of its states."""

from itertools import count

Way = tuple[int, int]  #: one direction of a link, from a state to another


class Links:
    """Where each action leads, and which ways are shut."""

    def __init__(self, states: int) -> None:
        self.targets: list[dict[int, int]] = [{} for _ in range(states)]  #: by state and action
        self.closed: set[Way] = set()  #: not offered
        self.blocked: set[Way] = set()  #: offered, but the attempt fails

    def every(self) -> list[Way]:
        """List all ways, also those that are shut."""
        return [(a, b) for a, targets in enumerate(self.targets) for b in targets.values()]

    def passable(self) -> list[Way]:
        """List the ways that are neither closed nor blocked."""
        return [way for way in self.every() if self.is_passable(way)]

    def is_passable(self, way: Way) -> bool:
        return way not in self.closed and way not in self.blocked

    def action_of(self, way: Way) -> int | None:
        """Give the action that takes a way, open or shut, or `None` if there is no such way."""
        source, target = way
        return next((action for action, end in self.targets[source].items() if end == target), None)

    def free_action(self, state: int) -> int:
        """Give a state's first action that has no link."""
        return next(action for action in count() if action not in self.targets[state])

    def offered(self, state: int) -> tuple[int, ...]:
        """Give the actions of a state whose ways are not closed."""
        targets = self.targets[state]
        return tuple(a for a in sorted(targets) if (state, targets[a]) not in self.closed)
