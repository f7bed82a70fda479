"""Threshold units, and synapses that increase, decay and are fixed (sections 2.2 and 2.3).

A variant replaces any of these. A tick takes one time step, except at a choice. There the
background drive is drawn again at each step until a unit fires, and only that step counts as the
animal's tick.
"""

from models_brian.circuit import Circuit


class FixerEquations(Circuit):
    """Within a tick: fire, fix, increase, decay."""

    animal_cell = """
    waiting : 1                     # its tick is still to come
    choosing : boolean (shared)
    best : 1                        # the largest input among the units on offer
    ticks : 1                       # 1 in the step that is its tick
    phi : 1 (shared)
    inclusive : boolean (shared)
    """
    # A waiting animal has its tick at once, or at a choice when a unit passes the threshold.
    tick = """
    ticks = waiting * int(not choosing or best > phi or (inclusive and best == phi))
    waiting -= ticks
    """

    stimulus_cells = """
    external : 1
    echo : 1                        # internal feedback
    x : 1
    tau : 1                         # ticks since it was last on
    ticks : 1 (linked)
    """
    # In the animal's tick, tau goes to 0 if the stimulus is on, and otherwise grows by 1.
    age = """
    tau += ticks * ((tau + 1) * int(x == 0) - tau)
    echo *= 1 - ticks
    """

    unit_cells = """
    o = from_innate + from_plastic + drive : 1      # Eq. 1
    from_innate : 1
    from_plastic : 1
    drive : 1
    offered : boolean               # takes part in the choice
    fired : boolean                 # in this tick
    positive : 1                    # spikes of the fixers in this step
    negative : 1
    now : 1                         # `ticks`, where synapses can read it
    ticks : 1 (linked)
    best : 1 (linked)
    phi : 1 (shared)
    inclusive : boolean (shared)
    low : 1 (shared)
    high : 1 (shared)
    """
    unit_fires = "(o > phi or (inclusive and o == phi)) and (o == best or not offered)"
    # Only the units on offer get the drive.
    draw = """
    background = low + (high - low) * rand()
    drive = background * int(offered)
    positive = 0
    negative = 0
    """

    innate_synapses = """
    w : 1
    from_innate_post = w * x_pre : 1 (summed)
    """
    plastic_synapses = """
    w : 1
    baseline : 1
    from_plastic_post = w * x_pre : 1 (summed)
    Delta_max : 1 (shared)
    T_e : 1 (shared)
    gap_share : 1 (shared)
    W_max : 1 (shared)
    W_grow : 1 (shared)
    decay_step : 1 (shared)
    decay_share : 1 (shared)
    rounded : boolean (shared)
    always_decays : boolean (shared)
    fixes : boolean (shared)
    learning : 1 (shared)
    """
    # Rule 1. It acts on a weight's size, so an inhibitory synapse grows more inhibitory.
    # A synapse is eligible while learning is on, within T_e of its input, and below W_grow. The
    # last line sets an eligible weight to `grown`, or to `whole` if weights are rounded.
    increase_rule = """
    eligible = learning * clip(1 - tau_pre / T_e, 0, 1) * int(abs(w) < W_grow)      # Eq. 2
    grown = clip(abs(w) + eligible * (Delta_max + gap_share * (W_max - abs(w))), 0, W_max)
    whole = floor(grown + 0.5)
    w += int(eligible > 0) * (sign(baseline) * (grown + int(rounded) * (whole - grown)) - w)
    """
    # Rule 2. A weight decays once per tick while learning is on. Unless `always_decays`, the
    # synapses of a unit that has just fired are spared. It never passes its baseline.
    decay_rule = """
    decays = learning * now_post * int(always_decays or not fired_post)
    excess = abs(w - baseline)
    w -= sign(baseline) * decays * clip(decay_share * excess + decay_step, 0, excess)
    """
    # Rule 3. If the fixer of the synapse's own sign has fired, the baseline becomes the weight.
    fix_rule = """
    reached = (baseline > 0 and positive_post > 0) or (baseline < 0 and negative_post > 0)
    baseline += learning * int(fixes and reached) * (w - baseline)
    """
