"""Prints the edge list of a synthetic network whose nodes depart from the fitness rule, for `netrisk validate`.

It shares no code with netrisk. Sizes are log-normal, each node's two log factors have a normal departure, and the
weights are rescaled until the totals are the sizes, as far as the links allow.
"""

import argparse
import sys

import numpy as np
import pandas as pd


def noisy_network(nodes: int, density: float, size_spread: float, noise: float, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    lent, borrowed = np.exp(random.normal(0, size_spread, nodes) + random.normal(0, 0.5, (2, nodes)))
    departures = noise * random.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], nodes, method="cholesky").T
    odds = np.outer(lent * np.exp(departures[0]), borrowed * np.exp(departures[1]))
    np.fill_diagonal(odds, 0)
    low, high = -40.0, 40.0
    for _ in range(50):
        middle = (low + high) / 2
        probabilities = odds / (odds + np.exp(-middle))
        low, high = (middle, high) if probabilities.sum() < density * nodes * (nodes - 1) else (low, middle)
    links = random.random((nodes, nodes)) < probabilities
    weights = links * np.outer(lent, borrowed) / np.maximum(probabilities, 1e-300)
    for _ in range(200):
        weights *= (lent / np.maximum(weights.sum(axis=1), 1e-300))[:, None]
        weights *= borrowed / np.maximum(weights.sum(axis=0), 1e-300)
    sources, targets = np.nonzero(links)
    return pd.DataFrame({"source": sources, "target": targets, "weight": np.maximum(weights[links], 1e-9)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, kind in (("nodes", int), ("density", float), ("size_spread", float), ("noise", float), ("seed", int)):
        parser.add_argument(name, type=kind)
    noisy_network(**vars(parser.parse_args())).to_csv(sys.stdout, index=False)
