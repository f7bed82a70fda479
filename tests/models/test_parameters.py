import dataclasses

import pytest

from environment_bridge import InputError
from models_brian.endotaxis import EndotaxisParameters


def test_text_is_converted_to_each_parameter_s_type():
    params = EndotaxisParameters().replace(gain="0.3", symmetric="True", relaxation_steps="1e2")
    assert (params.gain, params.symmetric, params.relaxation_steps) == (0.3, True, 100)
    with pytest.raises(dataclasses.FrozenInstanceError):
        params.gain = 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gian": 1}, "Did you mean 'gain'"),
        ({"gain": 0}, "gain must be a number above 0, not 0"),
        ({"gain": "nan"}, "gain must be"),
        ({"gain": True}, "gain must be"),
        ({"noise": [1]}, "noise must be"),
        ({"relaxation_steps": 3.5}, "whole number"),
        ({"symmetric": "perhaps"}, "true or false"),
        ({"noise_law": "normal"}, "independent or ramp"),
    ],
)
def test_a_bad_value_is_refused_with_what_is_allowed(changes, message):
    with pytest.raises(InputError, match=message):
        EndotaxisParameters().replace(**changes)
