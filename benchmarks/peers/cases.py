"""The five closed loops, as plain data. Times are in ms and voltages in mV."""

from collections.abc import Callable

import numpy as np

from benchmarks import layered

#: Takes a stimulus, advances by one window, and gives the output.
Window = Callable[[np.ndarray], np.ndarray]


class Case:
    kind: str  #: names the function that builds it on each side
    stimuli: np.ndarray
    steps: int  #: of a window
    windows: int  #: in one timing


class Layers(Case):
    """The network of `benchmarks.layered`. The first layer is the input, the last the output."""

    kind, steps, windows = "layers", layered.WINDOW, 1000

    def __init__(self, dense: bool) -> None:
        self.dense, self.links = dense, layered.links(dense)
        # Without any input a unit decays to denormal numbers, which JAX alone takes for zero.
        self.stimuli = 0.1 + 4 * np.eye(layered.SIZES[0])


class Rates(Case):
    """Rate units, joined all to all, in Euler steps of 1 ms.

    tau dr/dt = tanh(w r + stimulus) - r, and perhaps tau_w dw/dt = r_pre r_post / size - w.
    """

    kind, steps, windows = "rates", 20, 10
    size, tau, tau_w = 1000, 10.0, 1000.0

    def __init__(self, hebbian: bool) -> None:
        rng, self.hebbian = np.random.default_rng(0), hebbian
        self.weights = rng.normal(size=(self.size, self.size)) / self.size  #: [source, target]
        self.stimuli = rng.normal(size=(7, self.size))


class Cuba(Case):
    """Integrate-and-fire neurons with current-based synapses, as in Brian2's example CUBA.

    In Euler steps of 0.1 ms. The first few neurons get the stimulus, and their v is the output.
    """

    kind, steps, windows = "cuba", 10, 300
    size, excitatory, watched = 4000, 3200, 40
    rest, threshold, reset = -49.0, -50.0, -60.0
    tau, tau_e, tau_i, refractory_steps = 20.0, 5.0, 10.0, 50
    w_e, w_i = 1.62, -9.0

    def __init__(self) -> None:
        rng = np.random.default_rng(0)
        self.pre, self.post = np.nonzero(rng.random((self.size, self.size)) < 0.02)
        self.first_v = rng.uniform(self.reset, self.threshold, self.size)
        self.stimuli = rng.uniform(0, 5, (7, self.watched))


CASES: dict[str, Callable[[], Case]] = {
    "13 layers, sparse": lambda: Layers(dense=False),
    "13 layers, all-to-all": lambda: Layers(dense=True),
    "1,000 rate units": lambda: Rates(hebbian=False),
    "1,000 rate units, Hebbian": lambda: Rates(hebbian=True),
    "CUBA, 4,000 neurons": Cuba,
}
