"""Stress results against known networks: the bands must hold the truth, and be no wider than they need."""

import numpy as np
import pytest
import scipy.stats

import netrisk

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")


def scored(network, nodes=None, **options):
    options = {"model": "constrained", "subsets": 3, "samples": 60, "synthetic": 0} | options
    return netrisk.validate(network, nodes, **options).to_dict()["results"][0]["stress"]


def test_the_score_of_a_model_without_chance_is_twenty_times_its_error():
    table = netrisk.example(40)
    hidden = next(netrisk.fit(table, model="constrained").sample())
    truth = netrisk.stress(hidden, table, contagion="debtrank", recovery=0.3).nodes
    guess = netrisk.fit(table.drop(columns=["out_degree", "in_degree", "degree"]), model="max-entropy")
    guessed = guess.stress(1, contagion="debtrank", recovery=0.3).nodes
    scores = scored(hidden, table, model="max-entropy", contagion="debtrank", recovery=0.3, samples=4)
    for figure in ("impact", "vulnerability"):
        true = truth[f"{figure}_mean"]
        miss = (guessed[f"{figure}_mean"] - true).abs()
        expected = {"score": 20 * miss.sum() / true.sum(), "coverage": np.mean(miss <= 0.005 * true), "half_width": 0}
        assert scores["rules"]["debtrank"][figure] == pytest.approx(expected, rel=1e-4)


def test_bands_hold_a_hidden_network_and_narrow_with_the_evidence():
    table = netrisk.example_reports(80).banks
    hidden = next(netrisk.fit(table, model="constrained").sample(seed=5))
    plain, by_group = (scored(hidden, table, subsets=6, samples=100, by_group=groups) for groups in (False, True))
    reported = scored(hidden, table, threshold=0.05)
    assert min(plain["coverage"], by_group["coverage"], reported["coverage"]) > 0.8
    assert reported["score"] < 0.4 * plain["score"]
    assert by_group["score"] < 0.9 * plain["score"]
    assert plain["ratio"] < 0.8


def test_bands_on_observed_bank_loans(data):
    plain = scored(data / "argentina_2018m12.edges.csv")
    assert plain["coverage"] > 0.85
    assert plain["rules"]["debtrank"]["impact"]["half_width"] < 0.35
    defaults = plain["rules"]["furfine"]["contagion_defaults"]
    assert defaults["q05"] < defaults["truth"] < defaults["q95"] < 2 * defaults["truth"]
    reported = scored(data / "argentina_2018m12.edges.csv", threshold=0.1)
    assert reported["coverage"] > 0.85
    assert reported["ratio"] < 0.1


@pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")
def test_cosine_bias_and_half_width_have_their_values():
    loans = np.random.default_rng(3).lognormal(size=(30, 30)) * (np.random.default_rng(4).random((30, 30)) < 0.3)
    np.fill_diagonal(loans, 0)
    links, pairs = np.count_nonzero(loans), 30 * 29
    options = {"known": 30, "subsets": 1, "synthetic": 0, "metrics": "links"}

    even = next(netrisk.fit(np.c_[loans.sum(1), loans.sum(0)], model="max-entropy").sample()).matrix.toarray()
    result = netrisk.validate(loans, model="max-entropy", samples=2, **options)
    cosine = (even * loans).sum() / np.linalg.norm(even) / np.linalg.norm(loans)
    assert result.comparison["cosine"].item() == pytest.approx(cosine, rel=1e-9)
    assert result.errors["bias"].item() == pytest.approx(pairs / links - 1, rel=1e-12)

    # Under the uniform model the number of links is binomial.
    low, high = scipy.stats.binom.ppf([0.05, 0.95], pairs, links / pairs)
    result = netrisk.validate(loans, model="uniform", samples=20000, **options)
    assert result.errors["half_width"].item() == pytest.approx((high - low) / 2 / links, abs=1.01 / links)
