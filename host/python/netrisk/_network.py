"""A drawn network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from scipy import sparse

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Sample `number` of a model. `matrix[i, j]` is what `ids[i]` lends to `ids[j]`."""

    number: int
    ids: pd.Index[str]
    matrix: sparse.csr_array

    @property
    def edges(self) -> pd.DataFrame:
        """A row for each link: source, target, weight."""
        links = self.matrix.tocoo()
        return pd.DataFrame({"source": self.ids[links.row], "target": self.ids[links.col], "weight": links.data})

    def to_networkx(self) -> networkx.DiGraph[str]:
        """A directed graph with every node, and a `weight` on each edge. Needs the networkx package."""
        import networkx

        graph: networkx.DiGraph[str] = networkx.DiGraph()
        graph.add_nodes_from(self.ids)
        graph.add_weighted_edges_from(self.edges.itertuples(index=False))
        return graph

    def __repr__(self) -> str:
        return f"<netrisk.Network: sample {self.number}, {len(self.ids):,} nodes, {self.matrix.nnz:,} links>"
