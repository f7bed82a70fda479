"""When the spiking planner's layers fire and learn.

Time comes in sweeps, each one planning cycle or one pass of learning. In the counted steps, the
stimulus, the action and the outcome drive the associative layer for five steps each. While
planning, only the stimulus is given. Input units fire one step before the step that they drive,
and the output answers one step after.
"""

from enum import IntEnum

from models_brian.circuit import Circuit


class Step(IntEnum):
    """The values of the counter `s` that have a meaning."""

    START = -1  #: the start neuron fires
    OPENING = 0  #: the associative layer fires, with no input yet
    STIMULUS = 1  #: the first counted step
    ACTION = 6
    OUTCOME = 11
    LAST_COUNTED = 15
    CLOSING = 16  #: the last step of a sweep
    SHOW_CONTEXT = 17  #: this step and the next run only to explore
    EXPLORE = 18


SWEEP_STEPS = Step.CLOSING - Step.START + 1
COUNTED_STEPS = Step.LAST_COUNTED - Step.STIMULUS + 1
EXPLORATION_STEPS = Step.EXPLORE - Step.SHOW_CONTEXT + 1
INPUT_LEAD = OUTPUT_LAG = 1
#: The first and last step in which the input units of stimulus, action and outcome fire.
INPUT_STEPS = [
    (first - INPUT_LEAD, last - INPUT_LEAD)
    for first, last in [
        (Step.STIMULUS, Step.ACTION - 1),
        (Step.ACTION, Step.OUTCOME - 1),
        (Step.OUTCOME, Step.CLOSING),
    ]
]


class SpikingPlannerSequencing(Circuit):
    """In the conditions for firing, `{wins}` stands for winning the layer's softmax."""

    constants = {  # noqa: RUF012
        **{step.name: step.value for step in Step},
        "COUNTED_STEPS": COUNTED_STEPS,
        "OUTPUT_LAG": OUTPUT_LAG,
        "ECHO": INPUT_LEAD + OUTPUT_LAG,
        "START_NEURON": 0,
    }

    #: What every equation can read.
    sweep_signals = """
    s : 1 (shared)                  # the step of the sweep
    teaching : 1 (shared)           # 1 in a learning sweep
    starting = s == START : boolean (shared)
    under_way = s > OPENING : boolean (shared)
    counted = s >= STIMULUS and s <= LAST_COUNTED : boolean (shared)
    """

    input_cells = """
    first : 1                       # the steps in which the unit fires
    last : 1
    fired : boolean
    fired_before : boolean
    """
    input_fires = "s >= first and s <= last"

    associative_fires = """
    (starting and has_start and i == START_NEURON)
    or ((counted or (has_start and (s == OPENING or s == CLOSING))) and {wins})
    """
    associative_learns = "not starting"
    entropy_cell = """
    entropy : 1
    H : 1
    measuring : boolean (shared)
    size : 1 (shared)
    """
    measure_entropy = "measuring = teaching == 0 and counted"

    output_cells = """
    first : 1 (linked)              # while learning, it is made to repeat the input
    last : 1 (linked)
    tau : 1 (shared)
    nu : 1 (shared)
    """
    output_fires = """
    s >= STIMULUS + OUTPUT_LAG and s <= LAST_COUNTED + OUTPUT_LAG
    and ((teaching == 0 and {wins}) or (teaching > 0 and s >= first + ECHO and s <= last + ECHO))
    """

    goal_learns = "(m < 0 and starting) or (m > 0 and s == CLOSING)"

    context_fires = "present and s == SHOW_CONTEXT"
    exploration_fires = "(s == EXPLORE and {wins}) or (s == OPENING and m != 0)"
    exploration_learns = "s == OPENING"

    after_summing = """
    drive = 0
    fired_before = fired and not starting
    fired = False
    """
    # The count of spikes goes to 0 as a sweep starts.
    restart_count = "spikes *= int(not starting)"
