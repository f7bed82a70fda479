"""GOLSA's equations. A variant replaces any of them. `tables` says which layer has which.

Every equation can read the gates of `tables`, and the nodes' signals: `v` (the substitution
oscillator), `u` (the queue's oscillator), `z` (which falls from 1 to 0 in the two seconds after a
move), `mode` (of the queue) and `learning`.
"""

from models_brian.circuit import Circuit


class GolsaEquations(Circuit):
    """To change one layer alone, give its equation as `NAME_layer`, as in `goal_layer`."""

    # Layers

    linear_layer = """
    da/dt = (-decay * a + (1 - a) * E + J + bias + kick) / tau : 1          # Eq. S1
    """
    shunting_layer = """
    da/dt = (-decay * a + (1 - a) * E + a * J + bias + kick) / tau : 1      # Eq. S4
    """
    layer_constants = """
    tau : second (shared)
    decay : 1 (shared)
    bias : 1 (shared)
    """
    #: E is the sum of this over the layer's projections.
    excitation = "clip({input}, 0, inf)"
    #: J is the sum of this, and of the layer's resets.
    inhibition = "clip({input}, -inf, 0)"
    # The exponent is that of the authors' program. Eq. S1 implies -0.5.
    noise = """
    kick = sigma * (dt / second)**-0.05 * randn() : 1 (constant over dt)
    sigma : 1 (shared)
    """
    floor = "a = clip(a, 0, inf)"

    # Eligibility traces. The authors' program advances them before the weights, so a learning rule
    # reads `r_next`, the trace after this step. They stop at 0.99: at 1 they would never decay.

    state_eligibility = """
    dr/dt = r_dot : 1                                               # Eq. S5
    r_dot = (int(a >= 0.6) + int(a < 0.6) * (r - 1)) / second : Hz
    """
    gradient_eligibility = """
    dr/dt = r_dot : 1                                               # Eq. S5
    r_dot = (trace_rise * rising + int(a < rho) * (r - 1)) / second : Hz
    rising = int(a >= rho and gradient_learns) : 1
    rho = gradient_active - trace_margin : 1
    """
    trace_limits = "clip({r}, 0, 0.99)"

    # Learning. `learning` is the experimenter's switch, which is off in a test.

    A_learning = """
    dw/dt = rate * eligible * clip(arrived - w, 0, inf) : 1 (clock-driven)     # Eq. S6
    eligible = int(learning > 0 and r_next_pre > 0.7) : 1   # the source was the state a moment ago
    arrived = int(a_post > 0.6) : 1                         # the target is the state now
    """
    G_learning = """
    dw/dt = theta * rate * arrived * clip(eligible - w, 0, inf) : 1 (clock-driven)     # Eq. S7
    theta = int(learning > 0 and gradient_learns) : 1       # the learning phase
    arrived = int(a_pre > gradient_active) : 1              # the source is the state now
    eligible = int(r_next_post > gradient_eligible) : 1     # the target was the state a moment ago
    """
    M_learning = """
    dw/dt = theta * rate * observed * clip(taken - w, 0, inf) : 1 (clock-driven)       # Eq. S8
    theta = int(learning > 0 and learn) : 1                 # the learning phase
    observed = int(a_pre > 0.42) : 1                        # the source is the last transition
    taken = int(a_post > 0.15) : 1                          # the target is the last action
    """
    D_learning = """
    dw/dt = rate * relieved * clip(present - w, 0, inf) : 1 (clock-driven)     # Eq. S9
    relieved = int(learning > 0 and a_dot_pre < -0.4 / second and a_pre > 0.01) : 1  # it falls fast
    present = int(here_post >= 0.7) : 1                     # the target is the state now
    """

    # Nodes: the signals that the paper does not model as neurons

    oscillator_node = """
    a : 1 (shared)
    slope : 1 (shared)              # the last change
    angle : 1 (shared)
    omega : Hz (shared)
    offset : 1 (shared)
    steps : integer (shared)        # since the trial began
    """
    oscillate = """
    steps += 1
    angle = omega * (steps * dt) + offset
    slope = cos(angle) - a
    a = cos(angle)
    """

    state_change_node = """
    a : 1 (shared)                  # a move sets it to 1
    idle : second (shared)          # since the last move
    """
    fade = "a = clip(a - dt / (2 * second), 0, 1)"

    body_node = """
    a : 1
    command : 1                     # 1 for the strongest output, if it is strong enough
    busy : 1                        # the sum of a
    fires : boolean
    restrained : boolean (shared)   # while the experimenter leads the agent
    body_rest : second (shared)
    """
    rank_actions = """
    rank_post = w * int(a_pre > a_post or (a_pre == a_post and i < j)) : 1 (summed)
    """
    command_body = "command_post = w * int(a_pre >= 0.6 and rank_pre == 0) : 1 (summed)"
    move = """
    fires = command > 0 and busy == 0 and not restrained
    a = int(fires) + clip(a - dt / body_rest, 0, 1)
    """

    needs_node = """
    a : 1
    satisfiable : boolean           # its reward is here
    spark : 1 (shared)
    """
    satisfy = "a *= int(not (satisfiable and idle > 2 * second))"
    grow = """
    spark = rand()
    growth = int(a > 0.05 or spark > 0.99) * clip(a / 5, 0, 0.02)
    a = clip(a + dt / second * (growth + 0.1 * (rand() - 0.5)), 0, 1)
    """
