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

    # Eligibility traces. They stop at 0.99, because at 1 they would never decay.

    state_trace = """
    r = clip(r + dt / second * (int(a >= 0.6) - int(a < 0.6) * (1 - r)), 0, 0.99)   # Eq. S5
    """
    gradient_trace = """
    r = clip(r - dt / second * (1 - r) * int(a < gradient_active), 0, 0.99)         # Eq. S5
    r = clip(r + dt / second * 5 * int(a >= gradient_active and gradient_learns), 0, 0.99)
    """

    # Learning. A rule runs on the synapses of the source units that meet its condition.

    A_condition = "r > 0.7"
    A_rule = "w += dt * rate * clip(int(a_post > 0.6) - w, 0, inf)                  # Eq. S6"
    G_condition = "gradient_learns and a > gradient_active"
    G_rule = "w += dt * rate * clip(int(r_post > gradient_eligible) - w, 0, inf)    # Eq. S7"
    M_condition = "learn and a > 0.42"
    M_rule = "w += dt * rate * clip(int(a_post > 0.15) - w, 0, inf)                 # Eq. S8"
    D_condition = "a_dot < -0.4 / second and a > 0.01"
    D_rule = "w += dt * rate * clip(int(here_post >= 0.7) - w, 0, inf)              # Eq. S9"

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
