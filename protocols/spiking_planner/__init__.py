"""The experiments of Basanisi, Brovelli, Cartoni and Baldassarre."""

SCRIPTS = ("visuomotor", "dynamics", "goal_switch")
