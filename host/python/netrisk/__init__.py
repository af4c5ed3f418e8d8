"""Systemic risk on networks reconstructed from banks' totals.

>>> import netrisk
>>> model = netrisk.fit(netrisk.example())
>>> model.analyze(samples=200).metrics  # doctest: +SKIP

Options have the names and defaults of the command line's flags, with underscores for hyphens.
"""

from ._core import version as __version__
from ._inputs import example
from ._known import measure, stress, validate
from ._model import Model, fit
from ._network import Network
from ._result import NetriskWarning, Result

__all__ = [
    "Model",
    "NetriskWarning",
    "Network",
    "Result",
    "__version__",
    "example",
    "fit",
    "measure",
    "stress",
    "validate",
]
