"""The experiments of Clymer and Namjoshi (2023)."""

SCRIPTS = ("operant", "conditioning", "t_maze", "reflex", "category", "mnist")
