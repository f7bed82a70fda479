"""GOLSA's gates, layers and projections (Fig. S1 and Table S1, completed).

`rows` explains the columns. `goalcircuits show golsa` prints each layer's whole equation.
"""

from brian2 import second

from models_brian.golsa.rows import Layer, Link, Window

#: Winner takes all: the weight w between like units, and `others` between all the rest.
WTA = "((w - others) * a_pre + others * pooled)"

# fmt: off
GATES = {
    "learn":           Window("v",  0.2,  1),
    "act":             Window("v", -1,   -0.2),
    "read":            Window("v", -1,   -0.2, "rising"),
    "fire":            Window("v", -1,   -0.4),
    "gap":             Window("v", -0.2,  0.2),
    "wide_gap":        Window("v", -0.5,  0.5),
    "pre_learn":       Window("v",  0.1,  0.8, "rising"),
    "gradient_learns": "v >= gradient_window",
    "queue_off":       "mode == 0",  # always true without the queue module
}

LAYERS = {
    #                            units          equation          tau           decay  resets
    "current_state":       Layer("states",      "shunting_layer", 0.5 * second, 1,     trace="state_trace"),
    "goal":                Layer("states",      "shunting_layer", 1 * second,   1),
    "goal_gradient":       Layer("states",      "linear_layer",   1 * second,   "gradient_decay",
                                                                                       "-8 * int(z >= 0.8) - 20 * int(gap)", trace="gradient_trace"),
    "adjacent_states":     Layer("states",      "linear_layer",   0.2 * second, 1,     "-20 * int(z >= 0.65)", noise="adjacent_noise"),
    "next_desired_state":  Layer("states",      "linear_layer",   1 * second,   0.1,   "-20 * int(z >= 0.05 and z <= 0.5)", bias="next_bias"),
    "previous_state_1":    Layer("states",      "shunting_layer", 4 * second,   0.5),
    "previous_state_2":    Layer("states",      "linear_layer",   1 * second,   0.001, "-20 * int(z >= 0.7)"),
    "previous_action":     Layer("actions",     "linear_layer",   1 * second,   0.001, "-20 * int(z >= 0.55)"),
    "observed_transition": Layer("transitions", "linear_layer",   1.5 * second, 1,     "-20 * int(z >= 0.5 and z <= 0.8)"),
    "desired_transition":  Layer("transitions", "linear_layer",   1.5 * second, 1,     "-20 * int(z >= 0.1)"),
    "transition_output":   Layer("transitions", "linear_layer",   1.5 * second, 1,     "-20 * int(pre_learn) - 20 * int(gap)"),
    "action_input":        Layer("actions",     "linear_layer",   1 * second,   1,     "-20 * int(wide_gap)"),
    "action_output":       Layer("actions",     "linear_layer",   0.5 * second, 0.2),
}

LINKS = (
    #    source                 target                 term
    Link("env",                 "current_state",       "w * a_pre"),
    Link("goal_input",          "goal",                "w * a_pre"),
    # Which state to go to next (Figs S2, S8)
    Link("current_state",       "adjacent_states",     "w * a_pre * int(queue_off)", w=2, learns="A", rate=1),
    Link("current_state",       "goal_gradient",       "w * a_pre * int(learn)", w=4),
    Link("goal",                "goal_gradient",       "w * a_pre * int(act)", w=4),
    Link("goal_gradient",       "goal_gradient",       "w * a_pre", w=1, learns="G", rate="gradient_rate"),
    Link("adjacent_states",     "next_desired_state",  "w * a_pre", read_as="adjacent"),
    Link("goal_gradient",       "next_desired_state",  "w * a_pre * int(read and adjacent_post > 0.3) * (1 + tie_noise * randn())", w=2),
    Link("next_desired_state",  "next_desired_state",  WTA, w=2, others=-3),
    # What happened last (Figs S10 to S12)
    Link("current_state",       "previous_state_1",    "w * a_pre"),
    Link("previous_state_1",    "previous_state_2",    "w * a_pre"),
    Link("previous_state_2",    "previous_state_2",    WTA, w=3, others=-1.5),
    Link("body",                "previous_action",     "w * a_pre"),
    Link("previous_action",     "previous_action",     WTA, w=6, others=-3),
    Link("previous_state_2",    "observed_transition", "w * a_pre", wiring="leaving"),
    Link("current_state",       "observed_transition", "w * a_pre", wiring="entering"),
    Link("observed_transition", "observed_transition", WTA, w=1, others=-1.5),
    Link("observed_transition", "transition_output",   "w * a_pre * int(learn and queue_off)", w=3),
    Link("previous_action",     "action_input",        "w * a_pre * int(learn)", w="previous_action_weight"),
    # Which action gets there (Fig. S5)
    Link("current_state",       "desired_transition",  "w * a_pre * int(queue_off)", wiring="leaving"),
    Link("next_desired_state",  "desired_transition",  "w * a_pre", wiring="entering"),
    Link("desired_transition",  "desired_transition",  WTA, w="transition_self", others="transition_others"),
    Link("desired_transition",  "transition_output",   f"{WTA} * int(act and queue_off)", w=3, others=-1.5),
    Link("transition_output",   "action_input",        "w * a_pre * int(act or not actions_only_when_acting)", w=0, learns="M", rate=20),
    Link("action_input",        "action_output",       f"{WTA} * int(fire)", w=6, others=-9),
)

# The drive module (Fig. S14). It replaces the goal layer and its input.
DRIVE_LAYERS = {
    "drives": Layer("drives", "shunting_layer", 1 * second,   2, bias=-0.1),
    "goal":   Layer("states", "linear_layer",   "goal_tau",   "goal_decay", "-20 * int(z >= 0.01)", bias="goal_bias", noise="goal_noise"),
}
DRIVE_LINKS = (
    Link("needs",         "drives", "w * a_pre"),
    Link("drives",        "goal",   "w * a_pre", w=0, learns="D", rate=10),
    Link("current_state", "goal",   "w * a_pre", read_as="here"),
    Link("goal",          "goal",   WTA, w=6, others=-3),
)

# The queue module (Figs S18 to S25). Within a cycle, inhibition sweeps forward through the layers.
QUEUE_GATES = {
    "loading":               "mode == 1",
    "executing":             "mode == 2",
    "clear_simulated_state": Window("u", -1,    -0.7,  "falling"),
    "copy_next_state":       Window("u", -0.9,  -0.6,  "rising"),
    "clear_adjacent_states": Window("u", -0.9,  -0.3,  "rising"),
    "clear_next_state":      Window("u", -0.4,   0.1,  "rising"),
    "load_transition":       Window("u", -0.2,   0,    "rising"),
    "clear_queue_output":    Window("u", -0.2,   0.2,  "rising"),
    "clear_queue_input":     Window("u",  0.05,  0.15, "rising"),
    "clear_transition_1":    Window("u",  0.1,   1,    "rising"),
    "clear_transition_2":    Window("u",  0.65,  1,    "falling"),
    "read_the_store":        Window("u",  0.8,   1),
    "delete_from_the_store": Window("u", -1,    -0.7),
}
QUEUE_LAYERS = {
    "simulated_state": Layer("states",      "linear_layer", 0.7 * second, 0.01, "-5 * int(z >= 0.6) - 20 * int(clear_simulated_state)", trace="state_trace"),
    "queue_input":     Layer("transitions", "linear_layer", 0.2 * second, 1,    "-20 * int(clear_queue_input)"),
    "queue_store":     Layer("transitions", "linear_layer", 1 * second,   0),
    "queue_output":    Layer("transitions", "linear_layer", 0.2 * second, 0,    "-20 * int(clear_queue_output)"),
}
#: Further resets of the core's layers.
QUEUE_RESETS = {
    "adjacent_states":    "-20 * int(clear_adjacent_states)",
    "next_desired_state": "-20 * int(clear_next_state)",
    "desired_transition": "-20 * int(clear_transition_1) - 20 * int(clear_transition_2)",
    "transition_output":  "-20 * int(clear_queue_output)",
}
QUEUE_LINKS = (
    Link("current_state",      "simulated_state",    "w * a_pre * int(queue_off)"),
    Link("next_desired_state", "simulated_state",    "w * a_pre * int(loading and copy_next_state)", w=6),
    Link("simulated_state",    "simulated_state",    WTA, w=1, others=-1.5),
    Link("simulated_state",    "adjacent_states",    "w * a_pre * int(loading)", w=2, learns="A", rate=1),
    Link("simulated_state",    "desired_transition", "w * a_pre * int(loading)", wiring="leaving"),
    Link("desired_transition", "queue_input",        "w * a_pre * int(loading and load_transition)", w=8),
    Link("queue_input",        "queue_store",        "w * a_pre", w=12),
    Link("queue_store",        "queue_input",        WTA, w=-2.5, others=-2.5),
    Link("queue_store",        "queue_output",       "w * a_pre * int(executing and read_the_store)", w=2),
    Link("queue_output",       "queue_output",       WTA, w=2, others=-3),
    Link("queue_output",       "queue_store",        "w * a_pre * int(delete_from_the_store)", w=-5),
    Link("queue_output",       "transition_output",  "w * a_pre", w=3),
)
# fmt: on

#: The queue's windows, as Fig. S22 draws them.
QUEUE_CYCLE = {k.replace("_", " "): w for k, w in QUEUE_GATES.items() if isinstance(w, Window)}
