import re
from pathlib import Path

import numpy as np
import pytest

from environment_bridge import InputError, arguments


def refused(sentence):
    return pytest.raises(InputError, match=re.escape(sentence))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (None, "None"),
        ("5", "the text '5'"),
        (2.5, "the number 2.5"),
        (Path("maze.txt"), "the path 'maze.txt'"),
        (int, "the class int"),
        (list(range(10**5)), "the list [0, 1, 2, 3, 4, 5, ...]"),
        (np.zeros((2, 3)), "an array of shape (2, 3)"),
        (range(3), "an object of type range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_sentence_says_briefly_what_came_and_the_error_is_a_type_error_too(value, words):
    with pytest.raises(InputError) as caught:
        arguments.expect_whole("moves", value)
    assert str(caught.value) == f"`moves` takes a whole number, not {words}"
    assert isinstance(caught.value, TypeError)


def test_a_check_of_a_list_does_not_use_it_up():
    nodes = iter([1, 2])
    arguments.expect_list("walk", nodes, "a list")
    assert list(nodes) == [1, 2]
    with refused("`walk` takes a list, not the text 'ab'. Read it first"):
        arguments.expect_list("walk", "ab", "a list", "Read it first")
