"""The benchmark's input files, generated from fixed seeds and kept in the build directory."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd


class Inputs:
    def __init__(self, build: Path) -> None:
        self.program = build / "netrisk"
        self.directory = build / "bench-inputs"
        self.directory.mkdir(exist_ok=True)
        self.data = Path(os.environ.get("NETRISK_DATA", "/nonexistent"))
        self.real = (self.data / "wtw_cow_2000.nodes.csv").exists()

    def banks(self, count: int, mean_degree: int = 10) -> Path:
        path = self.directory / f"banks-{count}-{mean_degree}.csv"
        if not path.exists():
            table = subprocess.check_output(
                [self.program, "example", "--banks", str(count), "--mean-degree", str(mean_degree)]
            )
            path.write_bytes(table)
        return path

    def reports(self, count: int) -> tuple[Path, Path, Path]:
        """Banks, their large exposures, and their lending by region."""
        banks, exposures, groups = (
            self.directory / f"reports-{count}.{part}.csv" for part in ("banks", "loans", "groups")
        )
        if not banks.exists():
            flags = [
                "--banks",
                str(count),
                "--mean-degree",
                "20",
                "--exposures",
                str(exposures),
                "--group-totals",
                str(groups),
            ]
            banks.write_bytes(subprocess.check_output([self.program, "example", *flags]))
        return banks, exposures, groups

    def drawn_edges(self, nodes: Path) -> Path:
        directory = self.directory / nodes.stem
        if not (directory / "sample_000000.csv").exists():
            subprocess.run([self.program, "sample", nodes, "--out", directory], check=True, capture_output=True)
        return directory / "sample_000000.csv"

    def trade_nodes(self) -> Path:
        return self.data / "wtw_cow_2000.nodes.csv" if self.real else self.banks(190, 96)

    def trade_edges(self) -> Path:
        return self.data / "wtw_cow_2000.edges.csv" if self.real else self.drawn_edges(self.trade_nodes())

    def leveraged_network(self, banks: int, links_each: int, leverage: float) -> tuple[Path, Path]:
        """Every bank lends `leverage` times its equity to `links_each` random others."""
        random = np.random.default_rng(1)
        sources = np.repeat(np.arange(banks), links_each)
        steps = np.concatenate([random.choice(banks - 1, links_each, replace=False) for _ in range(banks)])
        edges = pd.DataFrame(
            {"source": sources, "target": (sources + 1 + steps) % banks, "weight": random.lognormal(size=len(sources))}
        )
        lent = edges.groupby("source").weight.sum().to_numpy()
        paths = self.directory / "leveraged.edges.csv", self.directory / "leveraged.nodes.csv"
        edges.to_csv(paths[0], index=False)
        pd.DataFrame({"id": range(banks), "equity": lent / leverage, "value": lent}).to_csv(paths[1], index=False)
        return paths
