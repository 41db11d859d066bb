"""Which stochastic gravitational-wave backgrounds can LISA detect when the shape of its noise is unknown?

    import sgwb_sweep as sgwb

    result = sgwb.map({"grid": {"omega0": [1e-13, 3e-13, 1e-12], "n": 0}})
    result.table

There is one function for each command of `sgwb`. A job is a dict, a path or TOML text.
"""

from ._commands import analyze, check, compare, init, order, plot, realizations, scan, sensitivity, simulate, status
from ._commands import map as map
from ._core import VERSION as __version__
from ._core import InputError
from ._messages import ResultWarning
from ._mpi import rank
from ._physics import Likelihood, noise_covariance, noise_spectra, transfer_matrices
from ._ptarcade import ptarcade_model
from ._result import Result
from ._result import open as open
from ._template import Fixed, LogUniform, Template, Uniform, template

# Without `map` and `open`, which would hide Python's own.
__all__ = [
    "Fixed",
    "InputError",
    "Likelihood",
    "LogUniform",
    "Result",
    "ResultWarning",
    "Template",
    "Uniform",
    "__version__",
    "analyze",
    "check",
    "compare",
    "init",
    "noise_covariance",
    "noise_spectra",
    "order",
    "plot",
    "ptarcade_model",
    "rank",
    "realizations",
    "scan",
    "sensitivity",
    "simulate",
    "status",
    "template",
    "transfer_matrices",
]
