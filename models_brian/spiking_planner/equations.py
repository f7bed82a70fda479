"""The equations of the spiking planner. A variant replaces any of them.

`sequencing` says in which steps they act, and defines the flags `counted` and `starting`.
"""

from models_brian.circuit import Circuit


class SpikingPlannerEquations(Circuit):
    """The associative, output and exploration layers each fire one spike per step."""

    softmax_cells = """
    u : 1                           # the potential, over the temperature: Eq. 3
    rate : 1                        # Eq. 5
    speed : 1
    drive : 1                       # what the last step's spikes have delivered
    top : 1 (linked)                # the layer's highest u
    fastest : 1 (linked)            # its highest speed
    spikes : 1                      # in the counted steps of this sweep
    fired : boolean
    fired_before : boolean
    """
    # The softmax of Eq. 6. Subtracting the highest potential keeps exp from overflowing. Each
    # neuron then runs an exponential race at its rate, which it wins with probability rate / total.
    # A neuron that does not contend has a speed of 0.
    race = """
    rate = exp(u - top)             # Eq. 5
    draw = rand()
    contends = rate > 1e-12         # the others are left out
    speed = int(contends) * (rate / -log(draw))
    """
    wins = "speed == fastest"
    inhibition_cell = """
    top : 1
    fastest : 1
    total : 1                       # the common inhibition of Eq. 7 is log(total) + top
    """

    # The world model

    associative_cells = """
    trace : 1                       # refractoriness, which the paper leaves out
    tau : 1 (shared)
    nu : 1 (shared)
    has_trace : boolean (shared)
    has_start : boolean (shared)
    """
    # The trace gains 1 with a spike, and is 0 until the sweep is under way, or if it is switched
    # off. The start neuron is held at -10 so that it never wins, and all others get `noisy`.
    associative_potential = """
    trace = (0.9 * trace + int(fired)) * int(has_trace and under_way)
    is_start = has_start and i == START_NEURON
    noisy = drive - trace + nu * randn()                            # Eq. 4
    u = (int(not is_start) * noisy - 10 * int(is_start)) / tau      # Eq. 3
    """
    output_potential = "u = (drive + nu * randn()) / tau            # Eqs 3, 4"
    transmission = "drive_post += w"
    # When a neuron fires, all its synapses lose zeta * c. Those whose input fired a step before
    # also gain zeta * exp(-w).
    stdp_rule = """
    w = clip(w + zeta * (exp(-w) * int(fired_before_pre) - c), -1, inf)             # Eq. 8
    """
    output_stdp_rule = """
    w = clip(w + zeta_out * (exp(-w) * int(fired_before_pre) - c_out), -1, inf)     # Eq. 8
    """

    # Only the counted steps of a planning sweep add to the entropy. H restarts with each sweep.
    entropy_synapses = """
    p = (rate_pre / total_post + 1e-4) / (1 + 1e-4 * N_pre) : 1     # smoothed, as the authors do
    entropy_post = -p * log(p) * int(measuring_post) : 1 (summed)   # Eq. 10
    """
    average_entropy = "H = H * int(not starting) + entropy / log(size) / COUNTED_STEPS  # Eq. 11"

    # Goals

    goal_cells = """
    pursued : boolean
    m : 1                           # Eq. 9: -1 after a plan that missed, +1 for an outcome
    a : 1
    nu : 1 (shared)
    """
    goal_activity = "a = clip(int(pursued) + nu * randn(), 0, inf)"
    goal_transmission = "drive_post += w * a_pre"
    goal_rule = "w += eta * m_pre * spikes_post * (1 - abs(w) / 0.5)    # Eq. 9"

    # Exploration

    exploration_cells = """
    offered : boolean
    m : 1                           # the signed learning rate of the action just taken
    tau_explore : 1 (shared)
    """
    # An action that is not on offer cannot win, and only the present context's synapses learn.
    exploration_potential = "u = drive / tau_explore - 1e12 * int(not offered)"
    exploration_rule = "w += m_post * int(present_pre) * (1 - abs(w) / 1.5)     # Eq. 9"
