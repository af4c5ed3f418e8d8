"""Jobs on a known network: a path, an edge list, a labelled or plain square matrix whose rows lend, or a sample."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _core
from ._inputs import NetworkLike, ShockLike, TableLike, known_network, scenarios
from ._options import MeasureOptions, StressOptions, ValidateOptions, checked
from ._result import Result, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


def measure(network: NetworkLike, nodes: TableLike | None = None, **options: Unpack[MeasureOptions]) -> Result:
    """The metrics of a known network. `nodes` supplies equity, value and any nodes without links."""
    keywords = checked("measure", options, MeasureOptions)
    result = Result(_core.measure(*known_network(network, nodes, keywords), keywords))
    warn(result.warnings)
    return result


def stress(
    network: NetworkLike, nodes: TableLike | None = None, *, shock: ShockLike = "each", **options: Unpack[StressOptions]
) -> Result:
    """A stress test on a known network; `shock` is as in `Model.stress`."""
    keywords = checked("stress", options, StressOptions)
    result = Result(_core.stress(*known_network(network, nodes, keywords), scenarios(shock, keywords), keywords))
    warn(result.warnings)
    return result


def validate(
    network: NetworkLike, nodes: TableLike | None = None, *, samples: int = 100, **options: Unpack[ValidateOptions]
) -> Result:
    """How well the network is recovered from a few nodes' degrees. See `errors` and `comparison`."""
    keywords = checked("validate", options, ValidateOptions, samples=samples)
    result = Result(_core.validate(*known_network(network, nodes, keywords), keywords))
    warn(result.warnings)
    return result
