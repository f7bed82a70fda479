"""Build the Brian2 network that `tables` and `nodes` describe.

Everything in a step is computed from the old activities. Projections are summed first, then come
traces and the body, then the learning rules, and at the end the layers and the other nodes.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from brian2 import Clock, NetworkOperation, NeuronGroup, linked_var, second
from brian2.utils.stringtools import get_identifiers, word_substitute

from environment_bridge.backends import Projection, view
from environment_bridge.contract import Sizes
from environment_bridge.errors import InputError, unknown_name
from models_brian.circuit import Circuit
from models_brian.golsa import nodes
from models_brian.golsa.parameters import GolsaParameters
from models_brian.golsa.tables import network_of
from models_brian.golsa.vocabulary import Layer, Link, Pattern, Value

UNIT = """
a_next = clip(a + step / tau * drift, 0, inf) : 1
drift = -decay * a + (1 - a) * E + {kappa} * J + bias + kick : 1    # Eqs S1, S4
E = {excitation} : 1                                                # Eq. S2
J = {inhibition} : 1                                                # Eq. S3, and the resets
a : 1
tau : 1 (shared)
decay : 1 (shared)
bias : 1 (shared)
"""
NOISE = "kick = sigma * step**-0.05 * randn() : 1 (constant over dt)\nsigma : 1 (shared)"
LEARN = "w += step * rate * clip(int({post}) - w, 0, inf)"  # Eqs S6 to S9: weights never fall
RESET = -20
QUEUE_FREQUENCY = 1.5


class GolsaCircuit(Circuit):
    """Each layer and node is an attribute, and so is each projection, as `SOURCE_to_TARGET`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __init__(self, sizes: Sizes, params: GolsaParameters) -> None:
        self.clock = Clock(params.dt * second, name="golsa")
        self._sizes = {
            "states": sizes.states,
            "transitions": sizes.states**2,
            "actions": sizes.actions,
            "drives": max(sizes.resources, 1),
        }
        self._bindings: list[tuple[Any, str, str]] = []  # group, variable, parameter
        self._signals: dict[str, tuple[NeuronGroup, str]] = {}
        self._add_nodes(params)
        layers, links = network_of(params.drives, params.queue)
        self.layers = {name: self._add_layer(name, layer, links) for name, layer in layers.items()}
        self._starts: dict[str, float] = {}
        for link in links:
            projection = self._add_link(link)
            if link.pattern.rule:
                self._starts[projection.name] = float(link.pattern.weight)
        self._connect_body()
        self._assemble()

    @property
    def plastic(self) -> tuple[str, ...]:
        """The names of the projections that learn."""
        return tuple(self._starts)

    def forget(self) -> None:
        """Give the plastic projections their starting weights."""
        for name, diagonal in self._starts.items():
            projection = getattr(self, name)
            projection.matrix = diagonal * np.eye(len(projection.target), len(projection.source))

    def configure(self, params: Any) -> None:
        if self.clock.dt_ != params.dt:
            self.network.t_ = 0.0
            self.clock.dt = params.dt * second
        for group, variable, name in self._bindings:
            view(group, variable)[:] = getattr(params, name)
        view(self.substitution, "offset")[:] = math.radians(params.start_phase)
        self._switch_times = params.load_at, params.execute_at

    def clamp(
        self,
        layer: str,
        value: float = 0,
        phase: tuple[float, float] = (0, 360),
        oscillator: str = "substitution",
        units: Sequence[int] | None = None,
    ) -> NetworkOperation:
        """Hold a layer, or some of its units, at `value` during part of an oscillator's cycle.

        `phase` is in degrees from the oscillator's peak, and may wrap, as in `(282, 78)`.
        Set the returned operation's `active` to false to end the intervention.
        """
        oscillators = [name for name in ("substitution", "queue_oscillator") if hasattr(self, name)]
        if layer not in self.layers:
            raise unknown_name("layer", layer, self.layers)
        if oscillator not in oscillators:
            raise unknown_name("oscillator", oscillator, oscillators)
        activity, angle = view(self.layers[layer], "a"), view(getattr(self, oscillator), "angle")
        chosen = np.arange(len(activity)) if units is None else np.array(units, dtype=int)
        if not ((chosen >= 0) & (chosen < len(activity))).all():
            raise InputError(f"{layer} has units 0 to {len(activity) - 1}, not {units}")
        if not (0 <= value < math.inf and all(0 <= edge <= 360 for edge in phase)):
            raise InputError("a clamp needs a rate of zero or more, and phases from 0 to 360")
        start, end = phase
        width = end - start if end >= start else end - start + 360

        def hold() -> None:
            if (math.degrees(angle[0]) - start) % 360 <= width:
                activity[chosen] = value

        operation = NetworkOperation(hold, clock=self.clock, when="before_start", name="clamp*")
        self.network.add(operation)
        return operation

    def _add_nodes(self, params: GolsaParameters) -> None:
        self._group("env", self._sizes["states"], "a : 1")
        self._group("control", 1, "mode : 1 (shared)\nlearning : 1 (shared)\nfired : 1")
        self._group("state_change", 1, nodes.STATE_CHANGE, start=nodes.WAIT, end=nodes.FADE)
        self._signals |= {name: (self.control, name) for name in ("mode", "learning")}
        self._signals["z"] = self.state_change, "a"
        self._add_oscillator("substitution", "v", "frequency")
        self._group(
            "body", self._sizes["actions"], nodes.BODY, {"spike": "fires"}, after_groups=nodes.MOVE
        )
        if params.drives:
            size = self._sizes["drives"]
            needs = self._group(
                "needs", size, nodes.NEEDS, after_start=nodes.SATISFY, end=nodes.GROW
            )
            needs.idle = linked_var(self.state_change, "idle")
        else:
            self._group("goal_input", self._sizes["states"], "a : 1")
        if params.queue:
            self._add_oscillator("queue_oscillator", "u", QUEUE_FREQUENCY)
            self.mode_switch = NetworkOperation(self._switch_mode, clock=self.clock, name="switch")

    def _add_oscillator(self, name: str, signal: str, frequency: Value) -> None:
        node = self._group(name, 1, nodes.OSCILLATOR, end=nodes.OSCILLATE)
        self._set(node, omega=frequency)
        self._signals |= {signal: (node, "a"), f"{signal}_slope": (node, "slope")}

    def _switch_mode(self) -> None:
        """Turn the queue from off (0) to loading (1) and then to executing (2)."""
        now = (view(self.substitution, "steps")[0] + 1.001) * self.clock.dt_
        view(self.control, "mode")[0] = sum(now >= time for time in self._switch_times)

    def _add_layer(self, name: str, layer: Layer, links: list[Link]) -> NeuronGroup:
        inputs = [link for link in links if link.target == name]
        currents = [_input_name(link) for link in inputs if not link.modulates]
        resets = [reset if isinstance(reset, tuple) else (reset, RESET) for reset in layer.resets]
        inhibition = [f"clip({c}, -inf, 0)" for c in currents]
        inhibition += [f"{strength} * int({condition})" for condition, strength in resets]
        lines = [
            UNIT.format(
                kappa="a" if layer.inhibition == "shunting" else "1",
                excitation=" + ".join(f"clip({c}, 0, inf)" for c in currents),
                inhibition=" + ".join(inhibition),
            ),
            NOISE if layer.noise else "kick = 0 : 1",
            *(f"{_input_name(link)} : 1" for link in inputs),
            "r : 1" if layer.trace else "",
            "rank : 1" if name == "action_output" else "",
        ]
        rules = [link.pattern.rule for link in links if link.source == name and link.pattern.rule]
        events = {"eligible": f"learning > 0 and {rules[0].pre}"} if rules else {}
        updates = {"end": "a = a_next"} | ({"after_groups": layer.trace} if layer.trace else {})
        group = self._group(name, self._sizes[layer.units], "\n".join(lines), events, **updates)
        self._set(group, tau=layer.tau, decay=layer.decay, bias=layer.bias)
        if layer.noise:
            self._set(group, sigma=layer.noise)
        return group

    def _add_link(self, link: Link) -> Projection:
        source, target = getattr(self, link.source), getattr(self, link.target)
        pattern, rule = link.pattern, link.pattern.rule
        name = f"{link.source}_to_{link.target}"
        term, lines, options = "w * a_pre", [], {}
        if pattern.others is not None:  # one pool stands in for all the lateral synapses
            term = "((w - others) * a_pre + others * pooled)"
            lines += ["others : 1 (shared)", "pooled : 1 (linked)"]
        if rule:
            lines += ["rate : 1 (shared)"]
            options = {"on_pre": LEARN.format(post=rule.post), "on_event": "eligible"}
        term += f" * int({link.gate})" * bool(link.gate) + f" * ({link.scale})" * bool(link.scale)
        summed = f"{_input_name(link)}_post = {term}"
        wiring = _wiring(pattern, self._sizes["states"], len(target))
        projection = self._projection(name, source, target, summed, lines, wiring=wiring, **options)
        self._set(projection, **({"rate": rule.rate} if rule else {"w": pattern.weight}))
        if pattern.others is not None:
            self._set(projection, others=pattern.others)
            projection.pooled = linked_var(self._pool_of(source), "a")
        if link.modulates:
            projection.summed_updaters[f"{link.modulates}_post"].order -= 1
        return projection

    def _pool_of(self, layer: NeuronGroup) -> NeuronGroup:
        """Return the cell that sums a layer, ahead of the projections that read it."""
        name = f"{layer.name}_pool"
        if not hasattr(self, name):
            pool = self._group(name, 1, "a : 1")
            summing = self._fixed(f"{name}_input", layer, pool, "a_post = w * a_pre")
            summing.summed_updaters["a_post"].order -= 1
        return getattr(self, name)

    def _connect_body(self) -> None:
        output, body = self.action_output, self.body
        ranking = self._fixed("action_ranking", output, output, nodes.RANK)
        ranking.summed_updaters["rank_post"].order -= 1
        self._fixed("action_output_to_body", output, body, nodes.COMMAND, j="i")
        self._fixed("body_to_body", body, body, "busy_post = w * a_pre")
        self._projection("body_to_control", body, self.control, on_pre="fired_post = 1")

    def _fixed(self, name: str, source: Any, target: Any, summed: str, **wiring: str) -> Projection:
        projection = self._projection(name, source, target, summed, wiring=wiring)
        projection.matrix = 1
        return projection

    def _projection(
        self,
        name: str,
        source: Any,
        target: Any,
        summed: str = "",
        lines: Sequence[str] = (),
        **options: Any,
    ) -> Projection:
        model = "\n".join(["w : 1", f"{summed} : 1 (summed)" if summed else "", *lines])
        model, used = self._declare(model, options.get("on_pre", ""))
        # Brian2 does not let a synapse share a name with its cells.
        renamed = {name: f"{name}_syn" for name in [*used, "step"]}
        if "on_pre" in options:
            options |= {"on_pre": word_substitute(options["on_pre"], renamed), "delay": 0 * second}
        model = word_substitute(model, renamed)
        projection = self._connect(name, source, target, model, **options)
        return self._adopt(projection, used, suffix="_syn")

    def _group(
        self, name: str, size: int, model: str, events: dict[str, str] | None = None, **updates: str
    ) -> NeuronGroup:
        """Make a group. Each of the `updates` runs at every step, in the slot that names it."""
        events = dict(events or {})
        model, used = self._declare(model, *events.values(), *updates.values())
        spikes: Any = {"threshold": events.pop("spike"), "reset": ""} if "spike" in events else {}
        group = self._cells(name, size, model, events=events, **spikes)
        for slot, code in updates.items():
            # Nodes come after the layers, which must still see their old values.
            order = 0 if code == "a = a_next" else 1
            group.run_regularly(code, when=slot, order=order, name=f"{name}_{slot}")
        return self._adopt(group, used)

    def _declare(self, model: str, *statements: str) -> tuple[str, list[str]]:
        """Add the signals and parameters that the code mentions to a model's equations."""
        specs = GolsaParameters.specs()
        code = "\n".join(line.split("#")[0] for line in "\n".join([model, *statements]).split("\n"))
        declared = {line.split(":")[0].strip() for line in model.split("\n")}
        used = sorted((get_identifiers(code) & {*self._signals, *specs} - {"dt"}) - declared)
        lines = [model, "step = dt / second : 1 (shared)"]
        for name in used:
            kind = "boolean" if name in specs and isinstance(specs[name].default, bool) else "1"
            lines.append(f"{name} : {kind} ({'shared' if name in specs else 'linked'})")
        return "\n".join(lines), used

    def _adopt(self, group: Any, used: list[str], suffix: str = "") -> Any:
        for name in used:
            if name in self._signals:
                setattr(group, name + suffix, linked_var(*self._signals[name]))
            else:
                self._set(group, **{name + suffix: name})
        return group

    def _set(self, group: Any, **values: Value) -> None:
        """Give variables their numbers, or bind them to the parameters that are named."""
        for variable, value in values.items():
            if isinstance(value, str):
                self._bindings.append((group, variable, value))
            else:
                view(group, variable)[:] = value


def _input_name(link: Link) -> str:
    return link.modulates or f"from_{link.source}"


def _wiring(pattern: Pattern, states: int, targets: int) -> dict[str, Any]:
    """The arguments of `connect`. The transition from s to s' is unit s * states + s'."""
    each = np.arange(targets)
    sources = {"one": each, "from": each // states, "to": each % states}
    return {} if pattern.rule else {"i": sources[pattern.wiring], "j": each}
