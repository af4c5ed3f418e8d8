"""The constrained model from totals alone: what it promises of every network, and of their average."""

import numpy as np
import pandas as pd
import pytest

import netrisk

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")


def matrices(model, count, **options):
    return np.array([network.matrix.toarray() for network in model.sample(count, **options)])


def table_of(lent, borrowed):
    return pd.DataFrame({"id": [f"b{k}" for k in range(len(lent))], "out_strength": lent, "in_strength": borrowed})


def assert_totals(drawn, lent, borrowed):
    np.testing.assert_allclose(drawn.sum(2), np.broadcast_to(lent, drawn.shape[:2]), rtol=1e-6)
    np.testing.assert_allclose(drawn.sum(1), np.broadcast_to(borrowed, drawn.shape[:2]), rtol=1e-6)


WILD = np.exp(7 * np.random.default_rng(1).standard_normal(40))


@pytest.mark.parametrize(
    ("lent", "borrowed", "links"),
    [
        pytest.param([3, 5], [5, 3], 2, id="two banks"),
        pytest.param([10, 1, 2, 3, 4], [10, 4, 3, 2, 1], 8, id="a star"),
        pytest.param([9.999, 1, 2, 3, 4], [9.999, 4, 3, 2, 1], 12, id="nearly a star"),
        pytest.param([1] * 10 + [0] * 10, [0] * 10 + [1] * 10, 20, id="two sides, equal totals"),
        pytest.param([*WILD, *np.zeros(40)], [*np.zeros(40), *WILD[::-1]], 150, id="twelve orders of magnitude"),
        pytest.param([7, 5, 3, 1, 3, 0, 1], [4, 5, 5, 0, 0, 2, 4], 26, id="every possible link"),
    ],
)
def test_hard_totals_are_met(lent, borrowed, links):
    assert_totals(
        matrices(netrisk.fit(table_of(lent, borrowed), model="constrained", links=links), 200), lent, borrowed
    )


def test_totals_that_no_network_meets_are_named():
    with pytest.raises(ValueError, match=r"No network can meet.*lending of 'b0' \(10\) has room for 3 at most"):
        netrisk.fit(table_of([10, 1, 1], [9, 2, 1]), model="constrained", links=4)


def test_unequal_sides_are_scaled_or_left_to_the_outside_sector():
    table = netrisk.example(30).assign(in_strength=lambda banks: 1.44 * banks.in_strength)
    assert_totals(
        matrices(netrisk.fit(table, model="constrained"), 5), 1.2 * table.out_strength, table.in_strength / 1.2
    )
    for network in netrisk.fit(table, model="constrained", balance="rest").sample(5):
        borrowed = network.edges.groupby("target").weight.sum()
        np.testing.assert_allclose(borrowed[table.id], table.in_strength, rtol=1e-6)
        np.testing.assert_allclose(network.edges.groupby("source").weight.sum()[table.id], table.out_strength, 1e-6)


@pytest.mark.parametrize("uncertainty", ["full", "sampling"])
@pytest.mark.parametrize("links", [260, 500, 3000])
def test_the_links_that_are_added_count_towards_those_asked_for(links, uncertainty):
    table = netrisk.example(100).drop(columns=["out_degree", "in_degree", "degree"])
    analysis = netrisk.fit(table, model="constrained", links=links).analyze(400, uncertainty=uncertainty)
    assert analysis.metrics.loc["links", "mean"] == pytest.approx(links, rel=0.03)


def test_too_few_links_are_said_to_be_so():
    table = netrisk.example(100).drop(columns=["out_degree", "in_degree", "degree"])
    with pytest.raises(ValueError, match="too few to carry the totals"):
        netrisk.fit(table, model="constrained", links=50)
    with pytest.warns(netrisk.NetriskWarning, match="too few to carry the totals"):
        netrisk.fit(table, model="constrained", links=120)


def test_known_banks_keep_their_degrees():
    table = netrisk.example_reports(120, mean_degree=5).banks
    linked = matrices(netrisk.fit(table, model="constrained"), 600) > 0
    known = table.out_degree.notna()
    np.testing.assert_allclose(linked.sum(2).mean(0)[known], table.out_degree[known], rtol=0.05, atol=0.6)
    np.testing.assert_allclose(linked.sum(1).mean(0)[known], table.in_degree[known], rtol=0.05, atol=0.6)


@pytest.mark.parametrize("concentration", [0.8, 3.2])
def test_concentration_is_learnt_from_the_largest_exposures(concentration):
    table = netrisk.example(200, mean_degree=25)
    hidden = matrices(netrisk.fit(table, model="constrained", concentration=concentration), 1, uncertainty="sampling")[
        0
    ]
    largest = pd.Series(hidden.max(1)).where(lambda column: column.index % 2 == 0)
    prior = netrisk.fit(table, model="constrained").summary.to_dict()["model"]["concentration"]
    model = netrisk.fit(table.assign(largest_exposure=largest), model="constrained")
    learnt = model.summary.to_dict()["model"]["concentration"]
    assert abs(np.log(learnt["q50"] / concentration)) < 0.5 * abs(np.log(prior["q50"] / concentration))
    assert learnt["q95"] / learnt["q05"] < prior["q95"] / prior["q05"]


def test_uncertainty_is_full_unless_told_otherwise(cli, banks):
    printed = cli.json("stress", banks, "--model", "constrained", "--samples", 8)
    assert printed["options"]["uncertainty"] == "full"
    assert printed["worst_miss"] < 1e-6
    assert printed == netrisk.fit(banks, model="constrained").stress(8).to_dict()
    assert printed == cli.json("stress", banks, "--model", "constrained", "--samples", 8, "--threads", 1)


def test_other_models_point_to_it(cli, banks):
    assert "--model constrained" in " ".join(cli("stress", banks, "--samples", 4).stdout.split())


def test_the_band_across_networks_is_that_of_each_networks_mean():
    table = netrisk.example(30)
    model = netrisk.fit(table, model="constrained")
    figures = model.stress(40, contagion="furfine").to_dict()["metrics"]
    singly = [netrisk.stress(network, table, contagion="furfine").metrics["mean"] for network in model.sample(40)]
    for name in ("loss", "defaults", "contagion_defaults"):
        band = figures[name]["across_networks"]
        assert [band["q05"], band["q95"]] == pytest.approx(np.quantile([one[name] for one in singly], [0.05, 0.95]))


def test_reported_loans_are_returned_as_the_known_banks_loans_are():
    random = np.random.default_rng(5)
    sizes = random.lognormal(0, 2, 150)
    linked = np.triu(random.random((150, 150)) < 0.02 * np.sqrt(np.outer(sizes, sizes)), 1)
    loans = linked * np.outer(sizes, sizes) ** 0.6 * random.lognormal(size=(150, 150))
    result = netrisk.validate(loans + loans.T, model="constrained", threshold=0.1, subsets=2, samples=20, synthetic=0)
    # The truth is 1. If only drawn links were returned, it would be about a half.
    assert result.to_dict()["results"][0]["bias"]["reciprocity"] > -0.2


def test_a_few_known_banks_do_not_drive_the_reciprocity_without_end(data):
    options = {"model": "constrained", "subsets": 12, "samples": 20, "synthetic": 0}
    assert netrisk.validate(data / "aid.edges.csv", **options).to_dict()["results"][0]["bias"]["reciprocity"] < 2
    warnings = netrisk.validate(data / "bis_lbs_2007.edges.csv", **options).to_dict()["warnings"]
    assert "did not converge" not in " ".join(warnings)
