"""The parts of `read_walks`: from a table of nodes or positions to bouts."""
