"""The equations of GOLSA's nodes: the signals that the paper does not model as neurons.

`step` is the time step, in the model's seconds.
"""

OSCILLATOR = """
a : 1 (shared)
slope : 1 (shared)              # the last change
angle : 1 (shared)
omega : 1 (shared)
offset : 1 (shared)
steps : integer (shared)        # since the trial began
"""
OSCILLATE = """
steps += 1
angle = omega * (steps * step) + offset
slope = cos(angle) - a
a = cos(angle)
"""

STATE_CHANGE = """
a : 1 (shared)                  # a move sets it to 1
idle : 1 (shared)               # seconds since the last move
"""
WAIT = "idle += step"
FADE = "a = clip(a - step / 2, 0, 1)"

BODY = """
a : 1
command : 1                     # 1 for the strongest output, if it is strong enough
busy : 1                        # the sum of a
fires : boolean
restrained : boolean (shared)   # while the experimenter leads the agent
"""
COMMAND = "command_post = w * int(a_pre >= 0.6 and rank_pre == 0)"
RANK = "rank_post = w * int(a_pre > a_post or (a_pre == a_post and i < j))"
MOVE = """
fires = command > 0 and busy == 0 and not restrained
a = int(fires) + clip(a - step / body_rest, 0, 1)
"""

NEEDS = """
a : 1
satisfiable : boolean           # its reward is here
idle : 1 (linked)
spark : 1 (shared)
"""
SATISFY = "a *= int(not (satisfiable and idle > 2))"
GROW = """
spark = rand()
growth = int(a > 0.05 or spark > 0.99) * clip(a / 5, 0, 0.02)
a = clip(a + step * (growth + 0.1 * (rand() - 0.5)), 0, 1)
"""
