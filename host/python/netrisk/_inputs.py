"""From paths, data frames and arrays to the library's tables.

Data frames pass through the library's own reader, so that they get the same synonyms, checks and messages as files.
"""

from __future__ import annotations

import csv
import numbers
import os
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from . import _core
from ._network import Network
from ._options import Keywords

Path: TypeAlias = str | os.PathLike[str]
TableLike: TypeAlias = Path | pd.DataFrame | NDArray[Any] | Mapping[str, Any]
NetworkLike: TypeAlias = TableLike | Network | sparse.sparray | sparse.spmatrix
ShockLike: TypeAlias = float | TableLike | pd.Series

NODE_COLUMNS = tuple(_core.node_columns)

_Data = TypeVar("_Data")
_Reader: TypeAlias = Callable[[bytes, bytes | None, Keywords], _Data]


def _as_frame(table: object) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, Mapping) or (isinstance(table, np.ndarray) and table.dtype.names):
        return pd.DataFrame(table)
    if not isinstance(table, np.ndarray):
        raise TypeError(f"A table is a path, a data frame, a dict of columns or an array, not {type(table).__name__}.")
    if table.ndim != 2 or not 2 <= table.shape[1] <= 5:
        raise ValueError(
            f"An array of shape {table.shape} is not a node table. Give a row for each node and the columns "
            f"{', '.join(NODE_COLUMNS[:5])}, of which the last three may be left out; or name the columns in a dict."
        )
    return pd.DataFrame(table, columns=list(NODE_COLUMNS[: table.shape[1]]))


def _guarded(cell: object) -> object:
    """The reader removes the apostrophe before a formula-like id, so one that is part of the id needs another."""
    if isinstance(cell, str) and cell.startswith("'") and cell.lstrip("' ").startswith(tuple("=+-@\t\r")):
        return "'" + cell
    return cell


def _read(reader: _Reader[_Data], table: object, given: Keywords) -> _Data:
    if isinstance(table, str | os.PathLike):
        return reader(os.fsencode(table), None, given)
    frame = _as_frame(table)
    texts = [not pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    if any(texts):
        columns = [frame.iloc[:, k].map(_guarded) if is_text else frame.iloc[:, k] for k, is_text in enumerate(texts)]
        frame = pd.concat(columns, axis=1)
    # The index serves as the ids where no column does; the reader knows that by its empty header. It comes first, so
    # columns that are given by number move up.
    if frame.index.nlevels == 1 and frame.index.name in frame.columns:
        frame = frame.rename_axis(None)
    levels = frame.index.nlevels
    mappings = [
        re.sub(r"(?<=[=+|])\s*#(\d+)\s*(?=[+|]|$)", lambda number: f"#{int(number[1]) + levels}", text)
        for text in given.get("columns", [])
    ]
    # Python's own floats, so that float32 columns keep their exact values.
    frame = frame.astype({name: "float64" for name, dtype in frame.dtypes.items() if dtype == "float32"})
    text = frame.to_csv(quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    options = {**given, "delimiter": [","], "decimal": ["point"], "encoding": [], "columns": mappings}
    return reader(b"the data frame", text.encode(), options)


def node_table(table: TableLike, given: Keywords) -> _core.NodeTable:
    return _read(_core.read_nodes, table, given)


def known_network(
    network: NetworkLike, nodes: TableLike | None, given: Keywords
) -> tuple[_core.Network, _core.NodeTable | None]:
    table = None if nodes is None else _read(_core.read_node_attributes, nodes, given)
    return _network(_core.read_network, network, table, given), table


def _network(
    reader: _Reader[_core.Network], network: NetworkLike, table: _core.NodeTable | None, given: Keywords
) -> _core.Network:
    """An unlabelled matrix takes its ids from `table`, in their order, or else numbers its rows from 0."""
    if isinstance(network, Network):
        ids, matrix = list(network.ids), sparse.coo_array(network.matrix)
    elif sparse.issparse(network) or (isinstance(network, np.ndarray) and not network.dtype.names):
        matrix = sparse.coo_array(network)
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(
                f"An array of shape {matrix.shape} is not a square matrix. Give an edge list as a data frame."
            )
        ids = [str(k) for k in range(matrix.shape[0])] if table is None else table.ids
        if len(ids) != matrix.shape[0]:
            raise ValueError(f"The matrix has {matrix.shape[0]} rows and the node table has {len(ids)}.")
    else:
        return _read(reader, network, given)
    sources, targets = (matrix.col, matrix.row) if given.get("transpose") == ["true"] else (matrix.row, matrix.col)
    weights = matrix.data.astype(np.float64)
    return _core.Network(ids, sources.astype(np.uint32), targets.astype(np.uint32), weights)


def shock_from(shock: ShockLike, given: Keywords) -> float | _core.Scenarios | None:
    """None stands for each bank alone."""
    if isinstance(shock, np.ndarray) and shock.ndim == 0:
        return float(shock)
    if isinstance(shock, numbers.Real):
        return float(shock)
    if isinstance(shock, str) and shock == "each":
        return None
    if isinstance(shock, Mapping) and all(isinstance(share, numbers.Real) for share in shock.values()):
        shock = pd.Series(shock)
    if isinstance(shock, pd.Series):
        shock = shock.to_frame("shock" if shock.name is None else shock.name).rename_axis("id")
    return _read(_core.read_scenarios, shock, given)


def reported_exposures(exposures: NetworkLike, table: _core.NodeTable, given: Keywords) -> _core.Network:
    """In an array NaN is unknown and 0 forbids the pair. A sparse matrix leaves unknown what it does not store."""
    if isinstance(exposures, np.ndarray) and not exposures.dtype.names and exposures.ndim == 2:
        stored = np.nonzero(~np.isnan(exposures))
        exposures = sparse.coo_array((exposures[stored], stored), shape=exposures.shape)
    return _network(_core.read_exposures, exposures, table, given)


def totals_by_group(table: TableLike, given: Keywords) -> _core.GroupTotals:
    return _read(_core.read_group_totals, table, given)
