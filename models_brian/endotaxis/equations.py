"""The equations of Endotaxis. A variant replaces any of them."""

from brian2 import ms

from models_brian.circuit import Circuit

TAU = 1 * ms


class EndotaxisEquations(Circuit):
    """The paper solves the map's steady state (Eq. 5). Here the map relaxes to it, in K steps."""

    constants = {"tau": TAU}  # noqa: RUF012

    point_cells = """
    u = h * int(i == location) : 1          # Eq. 3, with the sensitivity of Alg. 3
    h : 1
    location : integer (shared)
    arrived : boolean (shared)              # false while a neighbour is only being probed
    beta : 1 (shared)
    tau_h : 1 (shared)
    """
    habituation_rule = """
    h *= exp(-beta * int(arrived and i == location))        # Alg. 3
    h += (1 - h) * (1 - exp(-1 / tau_h)) * int(arrived)
    """

    map_cells = """
    dv/dt = drift / tau : 1
    drift = gamma * (u + recurrent) - v : 1     # zero where Eq. 4 holds
    u : 1 (linked)
    recurrent : 1
    v_before : 1                                # at the previous node: v(t - 1) of Alg. 2
    arrived : boolean (shared)
    plastic : boolean (shared)
    gamma : 1 (shared)
    theta : 1 (shared)
    K : integer (shared)
    """
    remember = "v_before = int(arrived) * v + int(not arrived) * v_before"

    map_synapses = """
    M : 1
    recurrent_post = M * v_pre : 1 (summed)     # Eq. 4
    symmetric : boolean (shared)
    delta : 1 (shared)
    """
    #: The map rules run on the synapses of the cells that meet this condition.
    was_active = "v_before > theta"
    map_rule = """
    follows = v_post > theta_post
    M = int(follows) + int(not follows) * M * exp(-delta)   # Alg. 2, and Alg. 4 if delta > 0
    """
    reverse_map_rule = """
    follows = symmetric and v_pre > theta_pre               # section 7
    M = int(follows) + int(not follows) * M
    """

    goal_cells = """
    r : 1                           # the goal signal
    F : 1                           # the input from the resource cell
    plastic : boolean (shared)
    delta : 1 (shared)
    """
    goal_synapses = """
    G : 1
    r_post = G * v_pre : 1 (summed)             # Eq. 6
    alpha : 1 (shared)
    signed_rule : boolean (shared)
    G_min : 1 (shared)
    """
    #: The goal rule runs on the synapses of the goal cells that meet this condition.
    is_taught = "F > 0 or delta > 0"
    goal_rule = """
    D = F_post - r_post
    learns = F_post > 0 and (D > 0 or signed_rule)
    G = clip(G + alpha * D * v_pre * int(learns), G_min, inf)       # Alg. 2
    G *= exp(-delta_post * v_pre * int(not learns))                 # Alg. 4
    """
    resource_input = "F_post = w * amount_pre : 1 (summed)"

    neglect_cell = """
    p : 1                           # the patrol signal of Alg. 3
    w_Z : 1 (shared)
    """
    neglect_input = "p_post = w * w_Z_post * v_pre : 1 (summed)"

    chemotaxis_cell = """
    odor : 1                        # the goal signal that the mode switch lets through
    neglect : 1                     # the patrol signal, if it lets that through
    sensed : 1
    mode : integer (shared)         # the number of a goal cell, or -1 to patrol
    epsilon : 1 (shared)
    """
    pass_odor = "odor_post = w * r_pre * int(i == mode_post) : 1 (summed)"
    pass_neglect = "neglect_post = w * p_pre * int(mode_post < 0) : 1 (summed)"
    read_out = "sensed = odor + neglect + epsilon * (rand() - 0.5)  # Eq. 13"
