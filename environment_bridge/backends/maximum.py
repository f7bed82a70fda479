"""The maximum over a cell's synapses: a reduction that Brian2 lacks.

It is a summed variable's updater with another template. `cpp` has its own, beside its sum.
"""

from brian2 import CythonCodeObject, NumpyCodeObject


class NumpyMaximum(NumpyCodeObject):
    """Brian2's NumPy code, with the `maximum` template."""

    templater = NumpyCodeObject.templater.derive(__package__)


class CythonMaximum(CythonCodeObject):
    """Brian2's Cython code, with the `maximum` template."""

    templater = CythonCodeObject.templater.derive(__package__)


WITH_MAXIMUM = {NumpyCodeObject: NumpyMaximum, CythonCodeObject: CythonMaximum}
