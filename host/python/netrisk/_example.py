"""Invented banking systems. They describe no real bank."""

from typing import NamedTuple

import pandas as pd

from . import _core
from ._options import keywords, takes_options_of


class Reports(NamedTuple):
    banks: pd.DataFrame
    exposures: pd.DataFrame
    group_totals: pd.DataFrame


def _frame(table: _core.NodeTable) -> pd.DataFrame:
    columns = {name: getattr(table, name) for name in (*_core.node_columns, "group")}
    return pd.DataFrame({"id": table.ids, **{name: values for name, values in columns.items() if values}})


@takes_options_of("example")
def example(banks: int = 150, mean_degree: float = 12, seed: int = 1) -> pd.DataFrame:
    """The node table of an invented banking system."""
    return _frame(_core.synthetic_banks(keywords("example", banks=banks, mean_degree=mean_degree, seed=seed)))


@takes_options_of("example")
def example_reports(banks: int = 150, mean_degree: float = 12, seed: int = 1) -> Reports:
    """Such a table with regions, every loan of a tenth of its lender's equity or more, and lending by region."""
    table, exposures, totals = _core.synthetic_reports(
        keywords("example", banks=banks, mean_degree=mean_degree, seed=seed)
    )
    sources, targets, weights = exposures.arrays()
    ids = pd.Index(exposures.ids)
    loans = pd.DataFrame({"source": ids[sources], "target": ids[targets], "weight": weights})
    return Reports(_frame(table), loans, pd.DataFrame(totals.entries(), columns=["id", "group", "amount"]))
