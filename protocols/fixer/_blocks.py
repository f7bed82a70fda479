"""Count the T-maze's rewards as Fig. 3B does, and test them as the paper does."""

import numpy as np
import pandas as pd
from scipy import stats

COUNTED_BLOCKS = 7
ANIMALS_PER_TEST = 10


def from_first_reward(blocks: pd.DataFrame) -> pd.DataFrame:
    """Keep each animal's first block with a reward, and the next six.

    Blocks are rows and animals are columns. An animal that lacks any of the seven is left out.
    """
    kept = {}
    for animal, rewards in zip(blocks.columns, blocks.to_numpy().T, strict=True):
        since = np.trim_zeros(rewards, "f")
        if len(since) >= COUNTED_BLOCKS:
            kept[animal] = since[:COUNTED_BLOCKS]
    return pd.DataFrame(kept, index=range(1, COUNTED_BLOCKS + 1))


def paired_tests(with_fixer: pd.DataFrame, without: pd.DataFrame) -> pd.DataFrame:
    """Repeat the paper's test for each ten animals per group: their means, paired by block."""
    repeats = min(with_fixer.shape[1], without.shape[1]) // ANIMALS_PER_TEST
    if not repeats:
        return pd.DataFrame({"t": [], "p": []})
    means = [
        group.to_numpy()[:, : repeats * ANIMALS_PER_TEST]
        .reshape(COUNTED_BLOCKS, repeats, ANIMALS_PER_TEST)
        .mean(axis=2)
        for group in (with_fixer, without)
    ]
    test = stats.ttest_rel(*means, alternative="greater")
    return pd.DataFrame({"t": test.statistic, "p": test.pvalue})
