"""The experiments of Zhang, Rosenberg, Perona and Meister (2022), one script per figure."""

SCRIPTS = (
    *("theory", "learning", "navigation", "sensitivity"),
    *("homing", "patrol", "forgetting", "habituation"),
)
