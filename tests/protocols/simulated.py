"""Simulated subjects for the tests of `explain`. They use nothing of the code under test."""

import networkx as nx
import numpy as np
import pandas as pd


def walker(world, moves, seed, weigh=None, bout=40):
    """A table of one walk. `weigh(walk, option)` gives each neighbour's odds."""
    graph, rng, rows = world.graph, np.random.default_rng(seed), []
    for number in range(moves // bout):
        walk = [world.start]
        for _ in range(bout):
            options = list(graph[walk[-1]])
            odds = np.array([weigh(walk, option) if weigh else 1.0 for option in options])
            walk.append(options[rng.choice(len(options), p=odds / odds.sum())])
        rows += [(number, node) for node in walk]
    return pd.DataFrame(rows, columns=["bout", "node"])


def seeker(world, goals, seed):
    """Wanders once, and then goes nearly straight from anywhere to each of the `goals`."""
    graph, rng = world.graph, np.random.default_rng(seed)
    rows = [(0, node, "") for node in walker(world, 300, seed, bout=300).node]
    for bout, goal in enumerate(goals, 1):
        place = world.places_of(goal)[0] if goal in world.resources else goal
        distance = nx.shortest_path_length(graph, place)
        node = rng.choice([other for other in graph if distance[other] > 1])
        rows.append((bout, node, goal))
        while node != place:
            options = list(graph[node])
            node = rng.choice(options) if rng.random() < 0.1 else min(options, key=distance.get)
            rows.append((bout, node, goal))
    return pd.DataFrame(rows, columns=["bout", "node", "goal"])


def learner(blocks, seed, remembers_errors=True, trials=12):
    """Keeps a correct key, and perhaps avoids the wrong ones. Each block has three new pictures."""
    rng, rows = np.random.default_rng(seed), []
    for block in range(blocks):
        right, open_keys = rng.integers(3, size=3), [[0, 1, 2] for _ in range(3)]
        for trial, picture in enumerate(rng.permutation(np.arange(trials) % 3)):
            key = rng.choice(3 if rng.random() < 0.05 else open_keys[picture])
            if key == right[picture]:
                open_keys[picture] = [key]
            elif remembers_errors and key in open_keys[picture]:
                open_keys[picture].remove(key)
            time = 0.3 + 0.1 * len(open_keys[picture])
            rows.append((block, trial, picture, "jkl"[key], int(key == right[picture]), time))
    return pd.DataFrame(rows, columns=["block", "trial", "stimulus", "action", "correct", "rt"])
