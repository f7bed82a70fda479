import gzip
import sys

import numpy as np
import pytest

from analysis.detection import auc
from environment_bridge import InputError
from environment_bridge.files.digits import read_digits


def test_operant(quick):
    m = quick("fixer.operant").metrics
    assert m["rewarded_share_light"] == pytest.approx(0.65, abs=0.02)
    assert m["punished_share_light"] == 0
    for name in [
        "rewarded_share_dark",
        "rewarded_share_light_without_fixer",
        "punished_share_light_without_fixer",
    ]:
        assert m[name] == pytest.approx(0.25, abs=0.03)


def test_t_maze(quick):
    metrics = quick("fixer.t_maze").metrics
    assert metrics["last_block_with_fixer"] >= 14
    assert metrics["last_block_without_fixer"] == pytest.approx(1, abs=0.5)
    assert quick("fixer.t_maze", parameters={"increase": 9}).metrics["last_block_with_fixer"] < 12


def test_plasticity_helps_the_reflex_only_in_our_variant(quick):
    result = quick("fixer.reflex")
    assert [claim.verdict for claim in result.claims] == ["differs", "reproduced"]


def test_category(quick):
    metrics = quick("fixer.category").metrics
    assert (metrics["best_fitness"], metrics["share_perfect"], metrics["exact_counts"]) == (
        33,
        1,
        16,
    )


def test_mnist(quick):
    pytest.importorskip("mlxtend")
    result = quick("fixer.mnist")
    assert result.metrics["mean_auc"] == pytest.approx(0.80, abs=0.015)
    assert result.metrics["mean_auc_untrained"] == pytest.approx(0.5)
    assert result.claims[1].verdict == "differs"


def test_auc_is_the_share_of_pairs_in_order():
    rng = np.random.default_rng(0)
    scores, positive = rng.integers(5, size=60), rng.random(60) < 0.3
    pairs = np.sign(scores[positive, None] - scores[~positive])
    assert auc(scores, positive) == pytest.approx((pairs.mean() + 1) / 2)


def idx(array):
    return bytes([0, 0, 8, array.ndim]) + np.array(array.shape, ">u4").tobytes() + array.tobytes()


def test_a_user_s_idx_files(quick, tmp_path):
    labels = np.tile(np.arange(10, dtype=np.uint8), 105)
    images = (255 * np.eye(12, dtype=np.uint8)[labels]).reshape(-1, 3, 4)
    files = {"images": tmp_path / "images.gz", "labels": tmp_path / "labels"}
    files["images"].write_bytes(gzip.compress(idx(images)))
    files["labels"].write_bytes(idx(labels))
    assert quick("fixer.mnist", parameters=files | {"held_out": 5}).metrics["mean_auc"] == 1
    with pytest.raises(InputError, match="only 105 of the digit 0"):
        quick("fixer.mnist", parameters=files)
    with pytest.raises(InputError, match="not an IDX file of images"):
        read_digits(files["labels"], files["images"])
    files["labels"].write_bytes(idx(labels)[:-1])
    with pytest.raises(InputError, match="damaged"):
        read_digits(**files)


def test_without_digits_it_says_how_to_get_them(monkeypatch):
    monkeypatch.setitem(sys.modules, "mlxtend.data", None)
    with pytest.raises(InputError, match=r"goalcircuits\[mnist\].*--set images="):
        read_digits()
