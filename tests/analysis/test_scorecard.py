import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.experience import crossing, experience_needed
from analysis.intervals import bootstrap_interval, paired_interval
from analysis.scorecard import differences, scorecard


def subjects(model, scores, samples=None, purpose="scorecard", explore=100):
    table = {"model": model, "task": "t", "purpose": purpose, "explore": explore, "score": scores}
    return pd.DataFrame(table | {"sample": samples or range(len(scores)), "reached": 1})


def test_the_bootstrap_interval_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(size=400)
    half = 1.96 * values.std() / 20
    assert bootstrap_interval(values, 0) == pytest.approx(
        values.mean() + np.array([-half, half]), abs=0.012
    )


def test_models_are_compared_on_paired_mazes():
    rng = np.random.default_rng(0)
    hardness = rng.random(12)
    one, other = hardness + 0.05 + rng.normal(0, 0.01, 12), hardness
    table = pd.concat([subjects("a", one), subjects("b", other)[::-1]])
    (row,) = differences(table).itertuples()
    assert (row.low, row.high) == pytest.approx(stats.ttest_rel(one, other).confidence_interval())
    assert row.low > 0 > stats.ttest_ind(one, other).confidence_interval().low
    assert math.isnan(paired_interval(np.ones(1))[1])


def test_subjects_that_share_a_maze_count_once():
    table = pd.concat(
        [
            subjects("a", [1] * 30 + [0] * 10, [0] * 30 + [1] * 10),
            subjects("a", [0.25, 0.25], purpose="control"),
        ]
    )
    (cell,) = scorecard(table, {"a": True}, {"t": ""}, {}, 0).itertuples()
    assert (cell.score, cell.low, cell.high, cell.samples) == (0.5, 0, 1, 2)
    assert (cell.control, cell.gain) == (0.25, 0.25)


def test_the_experience_that_is_needed():
    lengths = np.array([10, 20, 40])
    assert crossing(lengths, np.array([0, 0.6, 1])) == pytest.approx(30)
    assert crossing(lengths, np.array([0.9, 0.6, 1])) == 10
    curves = {"quick": [1, 1], "slow": [0.6, 1], "never": [0, 0.7]}
    table = pd.concat(
        subjects(model, [score] * 3, purpose=purpose, explore=length)
        for model, curve in curves.items()
        for score, purpose, length in zip(curve, ["curve", "scorecard"], [20, 40], strict=True)
    )
    needed = experience_needed(table, 0)
    assert list(needed.in_words) == ["20 or fewer", "30 (30 to 30)", "not by 40"]
    assert math.isnan(needed.moves[2])
