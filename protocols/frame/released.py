"""The methods by which a released set-up chose parameters, for the set-ups that override them."""

from collections.abc import Mapping
from typing import Any

from environment_bridge import World
from environment_bridge.worlds.answers import AnswerWorld
from models_brian.parameters import Parameters


class ReleasedChoices:
    """Every study's choice passes through these. A new set-up needs none of them."""

    choose: Any
    presets: Any
    to_explore: Mapping[str, Any]

    def choose_for_tasks(self, world: World, given: Mapping[str, Any]) -> Parameters:
        return self.choose(world, {**self.presets(world, given), **given})[0]

    def choose_for_walks(self, world: World, given: Mapping[str, Any]) -> Parameters:
        return self.choose_for_tasks(world, {**self.to_explore, **given})

    def choose_for_trials(self, world: World, given: Mapping[str, Any]) -> Parameters:
        return self.choose_for_tasks(world, given)

    def _chosen(self, world: World, given: Mapping[str, Any], signal: str | None) -> Parameters:
        """`signal` is `goal` or `exploring` when `explain` reads the agent, or else `None`."""
        if isinstance(world, AnswerWorld):
            return self.choose_for_trials(world, given)
        has_its_own = type(self).choose_for_walks is not ReleasedChoices.choose_for_walks
        if signal == "exploring" or (signal and has_its_own):
            return self.choose_for_walks(world, given)
        return self.choose_for_tasks(world, given)
