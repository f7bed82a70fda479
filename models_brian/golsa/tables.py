"""GOLSA's layers, projections and learning rules (Fig. S1 and Table S1, completed).

The nodes' signals are `v` (substitution oscillator), `u` (queue oscillator), `z` (state change,
which falls from 1 to 0 in the two seconds after a move) and `mode` (of the queue).
"""

from dataclasses import replace

from models_brian.golsa.vocabulary import FROM, TO, Layer, Link, Rule, Window, learned, one, wta

# fmt: off
LEARN     = Window("v",  0.2,  1)
ACT       = Window("v", -1,   -0.2)
READ      = Window("v", -1,   -0.2, "rising")
FIRE      = Window("v", -1,   -0.4)
GAP       = Window("v", -0.2,  0.2)
WIDE_GAP  = Window("v", -0.5,  0.5)
PRE_LEARN = Window("v",  0.1,  0.8, "rising")
G_LEARNS  = Window("v", "gradient_window", 1)


def z(low: float, high: float = 1) -> Window:
    return Window("z", low, high)


# Eq. S5. A trace stops at 0.99, because at 1 it would never decay.
STATE_TRACE = "r = clip(r + step * (int(a >= 0.6) - int(a < 0.6) * (1 - r)), 0, 0.99)"
GRADIENT_TRACE = f"""
r = clip(r - step * (1 - r) * int(a < gradient_active), 0, 0.99)
r = clip(r + step * 5 * int(a >= gradient_active and {G_LEARNS}), 0, 0.99)
"""

A = learned(Rule(1, "r > 0.7", "a_post > 0.6"), diagonal=2)                     # Eq. S6
G = learned(Rule("gradient_rate", f"{G_LEARNS} and a > gradient_active",        # Eq. S7
                 "r_post > gradient_eligible"), diagonal=1)
M = learned(Rule(20, f"{LEARN} and a > 0.42", "a_post > 0.15"))                 # Eq. S8
D = learned(Rule(10, "(a_next - a) / step < -0.4 and a > 0.01",                 # Eq. S9
                 "here_post >= 0.7"))

CORE_LAYERS = {
    #                            units          inhibition  tau  decay  resets
    "current_state":       Layer("states",      "shunting", 0.5, 1,     trace=STATE_TRACE),
    "goal":                Layer("states",      "shunting", 1,   1),
    "goal_gradient":       Layer("states",      "linear",   1,   "gradient_decay",
                                 ((z(0.8), -8), GAP), trace=GRADIENT_TRACE),
    "adjacent_states":     Layer("states",      "linear",   0.2, 1,     (z(0.65),),
                                 noise="adjacent_noise"),
    "next_desired_state":  Layer("states",      "linear",   1,   0.1,   (z(0.05, 0.5),),
                                 bias="next_bias"),
    "previous_state_1":    Layer("states",      "shunting", 4,   0.5),
    "previous_state_2":    Layer("states",      "linear",   1,   0.001, (z(0.7),)),
    "previous_action":     Layer("actions",     "linear",   1,   0.001, (z(0.55),)),
    "observed_transition": Layer("transitions", "linear",   1.5, 1,     (z(0.5, 0.8),)),
    "desired_transition":  Layer("transitions", "linear",   1.5, 1,     (z(0.1),)),
    "transition_output":   Layer("transitions", "linear",   1.5, 1,     (PRE_LEARN, GAP)),
    "action_input":        Layer("actions",     "linear",   1,   1,     (WIDE_GAP,)),
    "action_output":       Layer("actions",     "linear",   0.5, 0.2),
}

QUEUE_OFF = "mode == 0"  # always true without the queue module

CORE_LINKS = [
    #    source                 target                 pattern       gate
    Link("env",                 "current_state",       one(1)),
    Link("goal_input",          "goal",                one(1)),
    # Which state to go to next (Figs S2, S8)
    Link("current_state",       "adjacent_states",     A,            QUEUE_OFF),
    Link("current_state",       "goal_gradient",       one(4),       LEARN),
    Link("goal",                "goal_gradient",       one(4),       ACT),
    Link("goal_gradient",       "goal_gradient",       G,            "not silence_gradient"),
    Link("adjacent_states",     "next_desired_state",  one(1),       modulates="adjacent"),
    Link("goal_gradient",       "next_desired_state",  one(2),       f"{READ} and adjacent_post > 0.3",
         scale="1 + tie_noise * randn()"),
    Link("next_desired_state",  "next_desired_state",  wta(2, -3)),
    # What happened last (Figs S10 to S12)
    Link("current_state",       "previous_state_1",    one(1)),
    Link("previous_state_1",    "previous_state_2",    one(1)),
    Link("previous_state_2",    "previous_state_2",    wta(3, -1.5)),
    Link("body",                "previous_action",     one(1)),
    Link("previous_action",     "previous_action",     wta(6, -3)),
    Link("previous_state_2",    "observed_transition", FROM),
    Link("current_state",       "observed_transition", TO),
    Link("observed_transition", "observed_transition", wta(1, -1.5)),
    Link("observed_transition", "transition_output",   one(3),       f"{LEARN} and {QUEUE_OFF}"),
    Link("previous_action",     "action_input",        one("previous_action_weight"), LEARN),
    # Which action gets there (Fig. S5)
    Link("current_state",       "desired_transition",  FROM,         QUEUE_OFF),
    Link("next_desired_state",  "desired_transition",  TO),
    Link("desired_transition",  "desired_transition",  wta("transition_self", "transition_others")),
    Link("desired_transition",  "transition_output",   wta(3, -1.5), f"{ACT} and {QUEUE_OFF}"),
    Link("transition_output",   "action_input",        M,            f"{ACT} or not actions_only_when_acting"),
    Link("action_input",        "action_output",       wta(6, -9),   FIRE),
]

# The drive module (Fig. S14). It replaces the goal layer and its input.
DRIVE_LAYERS = {
    "drives": Layer("drives", "shunting", 1,   2, bias=-0.1),
    "goal":   Layer("states", "linear",   0.5, 0, (z(0.01),), bias=-0.2, noise=0.1),
}
DRIVE_LINKS = [
    Link("needs",         "drives", one(1)),
    Link("drives",        "goal",   D),
    Link("current_state", "goal",   one(1), modulates="here"),
    Link("goal",          "goal",   wta(6, -3)),
]

# The queue module (Figs S18 to S25). Within a cycle, inhibition sweeps forward through the layers.
LOADING, EXECUTING = "mode == 1", "mode == 2"
Q_SIM_CLEAR   = Window("u", -1,    -0.7,  "falling")
Q_COPY        = Window("u", -0.9,  -0.6,  "rising")
Q_ADJ_CLEAR   = Window("u", -0.9,  -0.3,  "rising")
Q_NEXT_CLEAR  = Window("u", -0.4,   0.1,  "rising")
Q_LOAD        = Window("u", -0.2,   0,    "rising")
Q_OUT_CLEAR   = Window("u", -0.2,   0.2,  "rising")
Q_IN_CLEAR    = Window("u",  0.05,  0.15, "rising")
Q_DES_CLEAR_1 = Window("u",  0.1,   1,    "rising")
Q_DES_CLEAR_2 = Window("u",  0.65,  1,    "falling")
Q_READ        = Window("u",  0.8,   1)
Q_DELETE      = Window("u", -1,    -0.7)
QUEUE_CYCLE = {
    "clear simulated state": Q_SIM_CLEAR,        "copy next state": Q_COPY,
    "clear adjacent states": Q_ADJ_CLEAR,        "clear next state": Q_NEXT_CLEAR,
    "load transition": Q_LOAD,                   "clear queue output": Q_OUT_CLEAR,
    "clear queue input": Q_IN_CLEAR,             "clear transition, 1": Q_DES_CLEAR_1,
    "clear transition, 2": Q_DES_CLEAR_2,        "read the store": Q_READ,
    "delete from the store": Q_DELETE,
}

QUEUE_LAYERS = {
    "simulated_state": Layer("states",      "linear", 0.7, 0.01, ((z(0.6), -5), Q_SIM_CLEAR),
                             trace=STATE_TRACE),
    "queue_input":     Layer("transitions", "linear", 0.2, 1,    (Q_IN_CLEAR,)),
    "queue_store":     Layer("transitions", "linear", 1,   0),
    "queue_output":    Layer("transitions", "linear", 0.2, 0,    (Q_OUT_CLEAR,)),
}
QUEUE_RESETS = {
    "adjacent_states":    (Q_ADJ_CLEAR,),
    "next_desired_state": (Q_NEXT_CLEAR,),
    "desired_transition": (Q_DES_CLEAR_1, Q_DES_CLEAR_2),
    "transition_output":  (Q_OUT_CLEAR,),
}
QUEUE_LINKS = [
    Link("current_state",      "simulated_state",    one(1),         QUEUE_OFF),
    Link("next_desired_state", "simulated_state",    one(6),         f"{LOADING} and {Q_COPY}"),
    Link("simulated_state",    "simulated_state",    wta(1, -1.5)),
    Link("simulated_state",    "adjacent_states",    A,              LOADING),
    Link("simulated_state",    "desired_transition", FROM,           LOADING),
    Link("desired_transition", "queue_input",        one(8),         f"{LOADING} and {Q_LOAD}"),
    Link("queue_input",        "queue_store",        one(12)),
    Link("queue_store",        "queue_input",        wta(-2.5, -2.5)),
    Link("queue_store",        "queue_output",       one(2),         f"{EXECUTING} and {Q_READ}"),
    Link("queue_output",       "queue_output",       wta(2, -3)),
    Link("queue_output",       "queue_store",        one(-5),        Q_DELETE),
    Link("queue_output",       "transition_output",  one(3)),
]
# fmt: on


def network_of(drives: bool, queue: bool) -> tuple[dict[str, Layer], list[Link]]:
    """Return the layers and projections of the core with these modules."""
    layers, links = dict(CORE_LAYERS), list(CORE_LINKS)
    if drives:
        layers |= DRIVE_LAYERS
        links = [link for link in links if link.source != "goal_input"] + DRIVE_LINKS
    if queue:
        layers |= QUEUE_LAYERS
        for name, resets in QUEUE_RESETS.items():
            layers[name] = replace(layers[name], resets=layers[name].resets + resets)
        links += QUEUE_LINKS
    return layers, links
