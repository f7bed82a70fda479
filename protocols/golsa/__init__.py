"""The simulations in the supplement of Zarr and Brown. States are numbered from 1, as there."""

SCRIPTS = ("grid", "learning", "hanoi", "drives", "queue")
