"""The published models that the library's textbook teaches.

Each is a function of its coefficients, limits and mesh, and its defaults are the paper's values.

_platte_thistle.py           One trait, and flowering that is fatal. The simplest, so read it first.
_monkshood.py                One trait, and two kinds of vegetative offspring.
_onopordum.py                Three traits: size, age and quality (a lifelong effect on survival).

The other files are `ipm.pfister_stevens`, which is a simulation experiment and not an IPM.

_pfister_stevens.py          The experiment, and its result.
_pfister_stevens_cohort.py   The simulated individuals.
_pfister_stevens_matrix.py   The size-class matrix that is estimated from a sample of them.
"""

from ipmwidgets.species._monkshood import monkshood
from ipmwidgets.species._onopordum import onopordum
from ipmwidgets.species._platte_thistle import platte_thistle

__all__ = ["monkshood", "onopordum", "platte_thistle"]
