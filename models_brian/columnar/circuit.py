"""Place cells, and the two populations of columns, C1 and C2, wired together."""

from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, linked_var, ms

from environment_bridge.backends import Projection
from environment_bridge.contract import Sizes
from models_brian.circuit import Circuit
from models_brian.columnar import equations as eq
from models_brian.columnar.parameters import ColumnarParameters


class ColumnarCircuit(Circuit):
    """`c1` and `c2` hold the columns, and `m1` and `m2` their minicolumns."""

    place_to_s1: Projection
    v1_to_q1: Projection  #: carries the goal signal backwards
    d1_to_p1: Projection  #: carries the path signal forwards

    def __init__(self, sizes: Sizes, params: ColumnarParameters) -> None:
        self.clock = Clock(1 * ms, name="columnar")
        signals = "\n".join(f"{name} : 1 (shared)" for name in eq.SIGNALS)
        self.situation = self._cells("situation", 1, signals)
        self.situation.run_regularly("stage += 1", when="before_start", name="next_stage")
        self.place = self._group("place", params.place_cells, "r : 1", fires=(0, "r > 0.1"))
        self.motivation = self._group(
            "motivation",
            max(sizes.resources, 1),
            "m : 1\nrewarded : boolean",
            found=(5, "learning > 0 and rewarded"),
        )
        self._add_c1(params.c1_pool, sizes.actions)
        self._add_c2(params.c2_pool)
        for columns in (self.c1, self.c2):
            self._plastic(
                f"motivation_to_v{columns.name[1]}",
                (self.motivation, columns),
                "from_motivation_post = w * m_pre",
                on_pre=("found", eq.JOIN.format("current_post")),
            )
        self._assemble()

    def _add_c1(self, size: int, actions: int) -> None:
        self.c1_pool = pool = self._group("c1_pool", 1, eq.POOL + "stable : 1\np_here : 1")
        pool.run_regularly("stable *= int(stage >= 0)", name="recount_place_cells")
        self.c1 = c1 = self._layer(
            "c1",
            size,
            eq.COLUMN + eq.C1,
            eq.C1_GAINS,
            choosing=(1, "True"),
            chosen=(1, "learning > 0 and current"),
            joined=(4, "learning > 0 and current"),
            entered=(5, "learning > 0 and current"),
        )
        self._recruit(c1, pool, eq.CHOOSE_C1, claim="s_pre")
        c1.stable = linked_var(pool, "stable")
        self._connect(
            "place_to_c1_pool", self.place, pool, on_pre="stable_post += 1", on_event="fires"
        )
        self._connect(
            "p1_to_c1_pool", c1, pool, "p_here_post = p_pre * int(current_pre) : 1 (maximum)"
        )

        self.m1 = m1 = self._layer(
            "m1",
            size * actions,
            eq.MINICOLUMN + eq.M1,
            {"q": "1", "d": "1"},
            also=f"evidence = (evidence + d) * int(stage > {eq.LAST_STAGE - eq.READ_OUT_STEPS})",
            marking=(2, "True"),
            tried=(2, "learning > 0 and crossed"),
        )
        self._on(m1, "marking", f"crossed = {eq.TRIED}")
        column, m1.direction = np.divmod(np.arange(len(m1)), actions)
        for name in ("s", "p", "current", "previous"):
            setattr(m1, f"own_{name}", linked_var(c1, name, index=column))
        self._connect(
            "q1_to_v1", m1, c1, "from_q_post = q_pre : 1 (maximum)", {"j": f"i // {actions}"}
        )

        self._plastic(
            "place_to_s1",
            (self.place, c1),
            "I_s_post = w * r_pre",
            "alpha",
            on_post=("chosen", eq.PLACE_TO_S),
        )
        passes, rule = "int(not silenced)", "beta_LTP beta_LTD silenced failed_syn"
        self._plastic(
            "v1_to_q1",
            (c1, m1),
            f"I_q_post = w * v_pre * {passes}",
            rule,
            on_post=("tried", eq.LINK.format(failed="failed_syn", to="current_pre")),
        )
        self._plastic(
            "d1_to_p1",
            (m1, c1),
            f"I_p_post = w * d_pre * {passes}",
            rule,
            on_pre=("tried", eq.LINK.format(failed="failed_syn", to="current_post")),
        )

    def _add_c2(self, size: int) -> None:
        c1, m1 = self.c1, self.m1
        self.c2_pool = pool = self._group("c2_pool", 1, eq.POOL + "moved_on : 1")
        self.c2 = c2 = self._layer(
            "c2",
            size,
            eq.COLUMN + eq.C2,
            eq.C2_GAINS,
            also=f"{eq.CLAIM_C2}\nV_s += (I_s - V_s) * int(stage == 4 and current)\n"
            f"s_before += (s - s_before) * int(stage == {eq.LAST_STAGE})",
            choosing=(3, "True"),
            chosen=(3, "learning > 0 and phi == 0 and current"),
        )
        self._recruit(c2, pool, eq.CHOOSE_C2, claim="claim_pre")
        left = "moved_on_post = int(previous_pre and not current_pre) : 1 (maximum)"
        self._connect("c2_change", c2, pool, left)

        crossing = "learning > 0 and failed == 0 and moved_on > 0 and crossed_below"
        self.m2 = m2 = self._layer(
            "m2",
            len(m1),
            eq.MINICOLUMN + eq.M2,
            {"q": "1", "d": "1"},
            taken=(5, crossing),
            tuned=(6, crossing),
        )
        m2.crossed_below = linked_var(m1, "crossed")
        m2.moved_on, m2.p_here = linked_var(pool, "moved_on"), linked_var(self.c1_pool, "p_here")

        self._plastic(
            "s1_to_s2", (c1, c2), "I_s_post = w * s_pre", "eta", on_post=("chosen", eq.S1_TO_S2)
        )
        self._plastic(
            "c2_to_c1",
            (c2, c1),
            "from_v2_post = w * v_pre; from_p2_post = w * p_pre",
            on_post=("joined", eq.JOIN.format("current_pre")),
        )
        self._plastic(
            "p1_to_p2",
            (c1, c2),
            "from_p1_post = w * p_pre",
            on_pre=("entered", eq.JOIN.format("current_post and not previous_post")),
        )
        self._plastic(
            "q1_to_q2", (m1, m2), "from_q1_post = w * q_pre", on_post=("taken", "w = 1"), j="i"
        )
        self._plastic(
            "c2_owns_m2",
            (c2, m2),
            "state_post = w * clip(s_pre, p_pre, inf); from_q_pre = w * q_post",
            on_post=("taken", eq.JOIN.format("previous_pre")),
        )
        self._plastic(
            "v2_to_q2", (c2, m2), "from_v_post = w * v_pre", on_post=("tuned", eq.MIRROR_V)
        )
        self._plastic(
            "d2_to_p2",
            (m2, c2),
            "from_d_post = w * d_pre",
            "p_here_syn",
            on_pre=("tuned", eq.MIRROR_P),
        )

    def _group(self, name: str, size: int, model: str, **events: tuple[int, str]) -> NeuronGroup:
        """Make a group. Each event happens at one stage, in the cells that meet its condition."""
        conditions = {event: f"stage == {at} and {when}" for event, (at, when) in events.items()}
        reads = self.situation, eq.SIGNALS
        return self._cells(name, size, model, reads, events=conditions, method="euler")

    def _layer(
        self,
        name: str,
        size: int,
        model: str,
        gains: dict[str, str],
        also: str = "",
        **events: tuple[int, str],
    ) -> NeuronGroup:
        equations, rates = eq.units(**gains)
        layer = self._group(name, size, equations + model, **events)
        layer.run_regularly(rates + also, when="end", name=f"{name}_rates")
        return layer

    @staticmethod
    def _on(group: NeuronGroup, event: str, code: str) -> None:
        """Run code on an event, in time for the events that teach synapses in the same step."""
        group.set_event_schedule(event, when="after_groups")
        group.run_on_event(event, code, when="before_thresholds")

    def _recruit(self, columns: NeuronGroup, pool: NeuronGroup, choose: str, claim: str) -> None:
        """Let columns compete for the present place, and count those that have been recruited."""
        self._on(columns, "choosing", choose)
        columns.best, columns.recruited = (linked_var(pool, x) for x in ("best", "recruited"))
        self._connect(
            f"{columns.name}_competition",
            columns,
            pool,
            f"best_post = {claim} : 1 (maximum)",
            on_pre="recruited_post += int(is_new_pre)",
            on_event="chosen",
        )

    def _plastic(
        self,
        name: str,
        ends: tuple[NeuronGroup, NeuronGroup],
        drives: str,
        uses: str = "",
        **rule: Any,
    ) -> None:
        """Make all-to-all synapses from 0, whose `drives` are maxima (Eq. 3), with one rule."""
        linked = {"failed_syn": (self.situation, "failed"), "p_here_syn": (self.c1_pool, "p_here")}
        lines = ["w : 1", *(f"{drive} : 1 (maximum)" for drive in drives.split("; "))]
        for symbol in uses.split():
            kind = "boolean" if symbol == "silenced" else "1"
            lines.append(f"{symbol} : {kind} ({'linked' if symbol in linked else 'shared'})")
        wiring = {"j": rule.pop("j")} if "j" in rule else {}
        ((side, (event, code)),) = rule.items()
        pathway = {side: code, "on_event": event, "delay": {side.removeprefix("on_"): 0 * ms}}
        projection = self._connect(name, *ends, "\n".join(lines), wiring, **pathway)
        for symbol in linked.keys() & uses.split():
            setattr(projection, symbol, linked_var(*linked[symbol]))
