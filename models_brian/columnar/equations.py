"""The units and learning rules of Text S1.

A column's units s (state), p (path) and v (goal) are variables of one group, and so are a
minicolumn's q and d. Minicolumn `c * actions + a` of C1 stands for action a from column c. C2 has a
minicolumn beside each, which is recruited if that move leads from one C2 column to another.

The units run at every step. Learning happens once per move (ours), in the last steps of its
window, which `stage` counts:

    1  choose or recruit the C1 column (Eqs 5-8)     4  link it with the C2 column (Eqs 14, 15)
    2  link it with the one before (Eq. 9)           5  tag a reward, recruit a C2 minicolumn
    3  choose or recruit the C2 column (Eqs 10-13)   6  give that its weights (Eqs 17, 18)
"""

LAST_STAGE, READ_OUT_STEPS = 6, 10

#: What every group can read of the animal's situation.
SIGNALS = {
    "stage": "counts up to LAST_STAGE at the end of a window",
    "learning": "1 if synapses may change in this window",
    "action": "the one just taken, or -1 after being placed",
    "failed": "1 if it was blocked: lambda of Eq. 9",
    "phi": "1 where the animal has to turn or choose",
}


def units(**gains: str) -> tuple[str, str]:
    """Give the equations and the rates of units, each with the gain of its transfer function."""
    model = "".join(
        f"dV_{x}/dt = (I_{x} - V_{x}) / (10*ms) : 1     # Eq. 2\n{x} : 1\n" for x in gains
    )
    # Eq. 1. Noise replaces a low rate, and is not added (ours): a maximum would rectify it.
    rates = "".join(
        f"x_{x} = clip(V_{x} * {gain}, 0, 1)\nbackground_{x} = noise * rand()\n"
        f"{x} = x_{x} * int(x_{x} > noise) + background_{x} * int(x_{x} <= noise)\n"
        for x, gain in gains.items()
    )
    return model + "noise : 1 (shared)\n", rates


COLUMN = """
I_v = clip(from_q, from_motivation, inf) : 1        # Eq. 3, across projections
from_q : 1
from_motivation : 1
I_s : 1
current : boolean                                   # codes for where the animal is
previous : boolean
is_new : boolean
best : 1 (linked)
recruited : 1 (linked)
rho : 1 (shared)
gamma : 1 (shared)
"""
POOL = """
best : 1                                            # the strongest claim to the present place
recruited : 1
"""

C1 = """
I_p : 1
from_v2 : 1
from_p2 : 1
stable : 1 (linked)
"""
C1_GAINS = {  # Eq. 16
    "s": "1",
    "p": "(1 + (gamma - 1) * int(from_p2 > 0))",
    "v": "(1 + (gamma - 1) * int(from_v2 > 0))",
}
CHOOSE_C1 = """
previous = current and action >= 0
is_new = learning > 0 and stable > 6 and best <= rho and i == recruited     # Eqs 5, 6
current = is_new or (best > rho and s == best)
V_s = clip(V_s, int(is_new), inf)
"""
PLACE_TO_S = """
tuned = w + alpha * s_post * (r_pre - w)                                    # Eq. 8
w = int(is_new_post) * r_pre * int(r_pre > rho_post) + int(not is_new_post) * tuned     # Eq. 7
"""

MINICOLUMN = """
I_d = state * q : 1                                 # Eq. 4
crossed : boolean
"""
M1 = """
I_q : 1
state = clip(own_s, own_p, inf) : 1
own_s : 1 (linked)
own_p : 1 (linked)
own_current : boolean (linked)
own_previous : boolean (linked)
direction : integer (constant)
evidence : 1                                        # d, summed over the end of the window
"""
TRIED = "own_previous and direction == action and (failed > 0 or not own_current)"
LINK = "w += (1 - {failed}) * int({to}) * (beta_LTP - w) - {failed} * beta_LTD * w"  # Eq. 9

C2 = """
I_p = clip(from_d, from_p1, inf) : 1
from_d : 1
from_p1 : 1
s_before : 1                                        # as the last move ended
carried = int(s_before > rho and phi == 0 and action >= 0) * s_before : 1
strength = int(s > rho) * s + int(s <= rho) * carried : 1
claim : 1
has_c2 : boolean (shared)
"""
C2_GAINS = {"s": "(gamma + (1 - gamma) * phi)", "p": "1", "v": "1"}  # Eq. 10
# An active column comes first, and then one that was active before the move (ours).
CLAIM_C2 = "claim = (strength + int(s > rho) - 1e-9 * i) * int(strength > 0)"
CHOOSE_C2 = """
previous = current and action >= 0
is_new = has_c2 and learning > 0 and phi == 0 and best == 0 and i == recruited      # Eq. 11
current = is_new or (best > 0 and claim == best) or (best == 0 and phi > 0 and previous)
"""
S1_TO_S2 = (
    "w = clip(w, s_pre * int(s_pre > rho_post and is_new_post and current_pre), 1)      # Eq. 12\n"
    # Eq. 13, five times per place (ours), or alleys break up
    + "w = clip(w + eta * s_pre * strength_post * int(current_pre and s_pre > w), 0, 1)\n" * 5
)

M2 = """
I_q = clip(from_q1, from_v, inf) : 1
from_q1 : 1
from_v : 1
state : 1
crossed_below : boolean (linked)
moved_on : 1 (linked)                               # 1 if the C2 column has just changed
p_here : 1 (linked)                                 # p of the current C1 column
"""
# Eqs 17 and 18 make C2 mirror C1. The cap (ours) keeps C2's loops from growing.
MIRROR_P = "w += int(current_post) * (clip(p_here_syn / (d_pre + 1e-12), 0, 0.99) - w)"
MIRROR_V = "w += int(current_pre) * (clip(from_q1_post / (v_pre + 1e-12), 0, 0.99) - w)"
JOIN = "w += int({}) * (1 - w)"  # Eqs 14, 15, 19, 20
