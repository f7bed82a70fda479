"""The experiments of Clymer and Namjoshi (2023)."""

SCRIPTS = ("operant", "t_maze", "reflex", "category", "mnist")
