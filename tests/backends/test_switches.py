"""A clock-driven rule skips the sources whose switch is off, and computes the same."""

import numpy as np
import pytest
from brian2 import Network, NeuronGroup

from environment_bridge.backends import Projection, Simulation
from environment_bridge.backends.cpp import kernels

pytestmark = pytest.mark.usefixtures("quick_builds")


def run(rule, backend):
    """The sources fill more than a batch, and in the first windows the weights are sparse."""
    model = "dr/dt = cos(t / ms + b) / ms : 1\nb : 1\ntwice = 2 * r : 1\nopen : 1 (shared)"
    source = NeuronGroup(70, model, method="euler", name="source")
    source.b = np.linspace(0, 6, 70)
    target = NeuronGroup(5, "dr/dt = (I + i - r) / ms : 1\nI : 1", method="euler", name="target")
    model = f"dw/dt = ({rule}) / ms : 1 (clock-driven)\nI_post = w * r_pre : 1 (summed)"
    synapses = Projection(source, target, model, method="euler", name="rule")
    synapses.connect()
    simulation, seen = Simulation(Network(source, target, synapses), backend, namespace={}), []
    for source.open in (1, 0, 1):
        simulation.step(14)
        seen += [synapses.w[:].copy(), target.r[:].copy()]
    assert synapses.w[:].any()
    return np.concatenate(seen)


@pytest.mark.parametrize(
    ("rule", "skips"),
    [
        ("int(open_pre > 0) * int(twice_pre > 3.9) * (r_post - w)", True),
        ("int(r_pre > 1) * r_post - w", False),
        ("int(r_pre > r_post) * (1 - w)", False),
    ],
)
def test_rows_are_skipped_only_where_nothing_would_change(rule, skips, monkeypatch):
    found, row_switch = [], kernels.row_switch

    def noting(*arguments):
        found.append(row_switch(*arguments))
        return found[-1]

    monkeypatch.setattr(kernels, "row_switch", noting)
    ours = run(rule, "cpp")
    assert any(found) == skips
    np.testing.assert_allclose(ours, run(rule, "numpy"), rtol=1e-9, atol=1e-12)
    if skips:
        monkeypatch.setattr(kernels, "row_switch", lambda *arguments: None)
        assert ours.tobytes() == run(rule, "cpp").tobytes()
