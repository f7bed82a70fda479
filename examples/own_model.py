"""A model of your own. From this folder: `goalcircuits compare --models own_model:Wavefront`."""

import numpy as np
from brian2 import Network, NeuronGroup, ms

from environment_bridge import Agent, Observation, Probe, Sizes, Transition
from goalcircuits import Projection, Simulation, compare, view

PLACES = """
dv/dt = (clip(0.9 * ahead, memory, 1) - v) / ms : 1    # a wave from where food was found
ahead : 1
memory : 1
here : 1
before : 1
food : 1
"""
LINKS = "w : 1\nahead_post = w * v_pre : 1 (maximum)"
LEARN = "w = clip(w + before_post, 0, 1)"


class Wavefront(Agent):
    """Remembers its links and where it was rewarded, whatever it was looking for."""

    def __init__(self, sizes: Sizes, *, backend: str = "auto", seed: int | None = None) -> None:
        spiking = {"threshold": "here > 0", "reset": "memory = food"}
        places = NeuronGroup(sizes.states, PLACES, **spiking, method="euler", dt=ms, name="places")
        links = Projection(places, places, LINKS, on_pre=LEARN, dt=ms, name="links")
        links.connect("i != j")
        self.simulation = Simulation(Network(places, links), backend, seed, namespace={})
        self.v, self.here, self.before, self.food = (
            view(places, x) for x in ("v", "here", "before", "food")
        )
        self.rng = np.random.default_rng(seed)

    def begin(self, observation: Observation, goal: int | None) -> None:
        self.goal, self.here[:] = goal, 0
        self.arrive(observation)

    def act(self, observation: Observation, probe: Probe) -> int:
        options = self.rng.permutation(observation.actions).tolist()
        return max(options, key=lambda action: self.v[probe(action)])

    def feedback(self, transition: Transition) -> None:
        self.arrive(transition.after)

    def arrive(self, observation: Observation) -> None:
        self.before[:], self.here[:] = self.here, 0
        self.here[observation.state] = self.learning
        self.food[:] = self.goal in dict(observation.resources)
        self.simulation.step(10)

    def goal_signal(self, goal: int) -> np.ndarray:  # optional, for the report
        return self.v


if __name__ == "__main__":
    result = compare([Wavefront], ["latent_learning", "goal_change"], subjects=3)
    print(result.metrics["scores"]["Wavefront"])  # 'latent_learning': 1.0
