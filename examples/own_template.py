"""A spectrum of your own, as a Python function: a power law that is cut off at 5 mHz.

    python examples/own_template.py [DIR]
    mpirun -n 4 python -m mpi4py examples/own_template.py [DIR]
"""

import sys

import numpy as np
import sgwb_sweep as sgwb
from numpy.typing import NDArray


@sgwb.template(height=sgwb.LogUniform(1e-15, 1e-9), n=sgwb.Uniform(-5, 7), f_cut=5e-3)
def cutoff(f: NDArray[np.float64], height: float, n: float, f_cut: float) -> NDArray[np.float64]:
    return height * (f / 1e-3) ** n * np.exp(-f / f_cut)


job = {
    "injection": {"signal": {"template": cutoff}},
    "grid": {"height": np.geomspace(1e-13, 1e-12, 6), "n": [0, 0.5, 1]},
}
result = sgwb.map(job, out=sys.argv[1] if sys.argv[1:] else "results/runs/cutoff")
if sgwb.rank() == 0:
    print(result.verdict)
