"""Fitting a model, and what can be done with one."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from . import _core, _inputs
from ._network import Network
from ._options import Keywords, declared, keywords, takes_options_of
from ._result import Result, warn

_PICKLE_FORMAT = 1
_PROVENANCE = ("name", "sha256", "notes", "warnings")
# Lazy samples are drawn this many links at a time.
_LINKS_AT_ONCE = 2_000_000


class Model:
    """A fitted model of who lends to whom; `fit` makes one. It can be pickled."""

    def __init__(self, table: _core.NodeTable, options: Mapping[str, object]) -> None:
        self._options = {name: value for name, value in options.items() if declared("fit")[name].group == "Model"}
        self._model = _core.Model(table, keywords("fit", **self._options))

    @property
    def z(self) -> float | None:
        """The fitness model's parameter: infinite where every possible link exists, None for other models."""
        return self._model.z

    @property
    def z_undirected(self) -> float | None:
        return self._model.z_undirected

    @property
    def expected_links(self) -> float:
        return self._model.expected_links

    @property
    def warnings(self) -> list[str]:
        return self._model.warnings

    @cached_property
    def ids(self) -> pd.Index[str]:
        return pd.Index(self._model.nodes.ids, name="id")

    @cached_property
    def summary(self) -> Result:
        """What `netrisk fit` gives."""
        return Result(self._model.report())

    @property
    def nodes(self) -> pd.DataFrame:
        """Each node's expected degrees and strengths, with their standard deviations."""
        return self.summary.tables["nodes"]

    def probabilities(self) -> pd.DataFrame:
        """The probability that each row lends to each column."""
        matrix = self._model.probabilities().reshape(len(self.ids), -1)
        return pd.DataFrame(matrix, index=self.ids, columns=self.ids, copy=False)

    @takes_options_of("analyze", "Model", "Reading files")
    def analyze(self, samples: int = 1000, **options: Any) -> Result:
        """Draw networks and measure them. See `metrics`, `samples` and, with curves=True, `curves`."""
        result = Result(self._model.analyze(keywords("analyze", samples=samples, **options)))
        warn(result.warnings, self.warnings)
        return result

    @takes_options_of("stress", "Model")
    def stress(self, samples: int = 1000, *, shock: _inputs.ShockLike = "each", **options: Any) -> Result:
        """Spread losses on drawn networks. See `nodes` and `metrics`.

        `shock` is "each", a share of every bank's equity, a dict or series of shares by id, or a table of scenarios.
        """
        given = keywords("stress", samples=samples, **options)
        result = Result(self._model.stress(_inputs.shock_from(shock, given), given))
        warn(result.warnings, self.warnings)
        return result

    @takes_options_of("sample", "Model", "Reading files")
    def sample(self, samples: int | None = 1, *, first: int = 0, **options: Any) -> Iterator[Network]:
        """Networks `first`, `first` + 1, ..., drawn as they are needed; without end if `samples` is None.

        They are the networks that `analyze` and `stress` see under the same seed.
        """
        given = keywords("sample", first=first, **options)
        # The first is drawn at once, so that bad options raise here and not in the caller's loop.
        several = samples is None or (np.issubdtype(np.asarray(samples).dtype, np.integer) and samples > 1)
        networks, messages = self._model.sample(given | keywords("sample", samples=1 if several else samples))
        warn(messages, self.warnings)
        first = int(first or 0)
        rest = self._draw_lazily(first + len(networks), None if samples is None else first + int(samples), given)
        return map(self._wrap, itertools.count(first), itertools.chain(networks, rest))

    def _draw_lazily(self, start: int, end: int | None, given: Keywords) -> Iterator[_core.Network]:
        most = max(1, int(_LINKS_AT_ONCE / (self.expected_links + len(self.ids))))
        count = 1
        while end is None or start < end:
            count = min(4 * count, most) if end is None else min(4 * count, most, end - start)
            yield from self._model.sample(given | keywords("sample", first=start, samples=count))[0]
            start += count

    def _wrap(self, number: int, drawn: _core.Network) -> Network:
        ids = self.ids.append(pd.Index(drawn.ids, name="id")) if drawn.ids else self.ids
        sources, targets, weights = drawn.arrays()
        # SciPy's graph routines want 32-bit indices.
        positions = (sources.view("int32"), targets.view("int32"))
        return Network(number, ids, sparse.csr_array((weights, positions), shape=(len(ids), len(ids))))

    def __getstate__(self) -> dict[str, Any]:
        """The table as it was read, and the options. Loading fits them again, which is deterministic."""
        table = self._model.nodes
        return {
            "format": _PICKLE_FORMAT,
            "columns": {name: getattr(table, name) for name in ("ids", *_inputs.NODE_COLUMNS)},
            "source": {name: getattr(table.source, name) for name in _PROVENANCE},
            "options": self._options,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] != _PICKLE_FORMAT:
            raise ValueError(
                f"This model was stored in format {state['format']}, by a later netrisk. Upgrade to load it."
            )
        table = _core.NodeTable()
        for name, column in state["columns"].items():
            setattr(table, name, column)
        for name, value in state["source"].items():
            setattr(table.source, name, value)
        Model.__init__(self, table, state["options"])

    def __repr__(self) -> str:
        name = self._options.get("model") or "fitness"
        return f"<netrisk.Model: {name}, {len(self.ids):,} nodes, {self.expected_links:,.0f} expected links>"

    def _repr_html_(self) -> str:
        return self.summary._repr_html_()


@takes_options_of("fit")
def fit(table: _inputs.TableLike, **options: Any) -> Model:
    """Fit a model to each node's total lending and borrowing.

    `table` is a path, a data frame, a dict of columns, or an array whose columns are out_strength, in_strength and,
    optionally, out_degree, in_degree and degree. Without any known degree, give `links`, `density` or `z`.
    Bad input raises ValueError.
    """
    model = Model(_inputs.node_table(table, keywords("fit", **options)), options)
    warn(model.warnings)
    return model
