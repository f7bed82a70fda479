"""The experiments of Zhang, Rosenberg, Perona and Meister (2022), one script per figure.

Figure numbers are those of the preprint. Only `saturation` is from the version of record.
"""

SCRIPTS = (
    *("theory", "learning", "navigation", "sensitivity"),
    *("homing", "patrol", "forgetting", "habituation", "saturation"),
)
