"""Variants of GOLSA as they were written for release f2d9f6d, and the files that it stored.

To write the files again, run this with that release on `PYTHONPATH`.
"""

from pathlib import Path

from brian2 import second

import goalcircuits as gc
from models_brian.golsa import DRIVES, GolsaAgent, GolsaCircuit, Layer, Link

STORED = Path(__file__).parents[1] / "stored" / "golsa-f2d9f6d"


class EditedRule(GolsaAgent):
    class circuit_class(GolsaCircuit):
        A_rule = GolsaCircuit.A_rule.replace("dt * rate", "0.25 * dt * rate")


class OwnTrace(GolsaAgent):
    class circuit_class(GolsaCircuit):
        state_trace = "r = clip(r + dt / second * (2 * int(a >= 0.6) - 0.15), 0, 1)"
        G_condition = "gradient_learns and a > 0.7"


class OwnRule(GolsaAgent):
    class circuit_class(GolsaCircuit):
        layer_table = GolsaCircuit.layer_table | {
            "echo": Layer("states", "linear_layer", second, 1),
        }
        link_table = (
            *GolsaCircuit.link_table,
            Link("current_state", "echo", "w * a_pre", learns="H", rate=0.1),
        )
        H_condition = "r > 0.5"
        H_rule = "w += dt * rate * a_post"


class ReadsTheTrace(GolsaAgent):
    class circuit_class(GolsaCircuit):
        current_state_layer = GolsaCircuit.shunting_layer.replace("+ bias", "+ bias + 0.1 * r")


class OtherLayer(GolsaAgent):
    class circuit_class(GolsaCircuit):
        adjacent_states_layer = GolsaCircuit.linear_layer.replace("/ tau", "/ (2 * tau)")


#: Each stored agent's class and parameters.
AGENTS = {
    "core": (GolsaAgent, {}),
    "modules": (GolsaAgent, DRIVES.replace(queue=True).as_dict()),
    **{
        kind.__name__: (kind, {})
        for kind in (EditedRule, OwnTrace, OwnRule, ReadsTheTrace, OtherLayer)
    },
}


def taught(name):
    """Lead the agent around a ring. No weight depends on noise."""
    kind, values = AGENTS[name]
    world = gc.make_world("ring:4").with_landmarks()
    params = kind.parameters_class(**values).replace(adjacent_noise=0, phase_locked=True)
    agent = kind(world.sizes, params, backend="numpy", seed=0)
    gc.ClosedLoop(world, agent).replay([0, 1, 2], goal=2)
    return agent


def sweep_in(folder, model):
    grid = {"start_phase": [0, 20]}
    return gc.sweep("golsa.grid", grid, model=model, quick=True, backend="cpp", out=folder)


if __name__ == "__main__":
    STORED.mkdir()
    for name in AGENTS:
        taught(name).save(STORED / f"{name}.npz")
    for model in (GolsaAgent, OtherLayer):
        sweep_in(folder := STORED / f"sweep-{model.__name__}", model)
        for file in folder.iterdir():
            if file.name not in ("sweep.json", "points.jsonl"):
                file.unlink()
