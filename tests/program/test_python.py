import _thread
import importlib.metadata
import importlib.resources
import pickle
import re
import threading
import time
from itertools import islice
from pathlib import Path

import networkx
import numpy as np
import pandas as pd
import pytest

import netrisk

pytestmark = pytest.mark.filterwarnings("ignore::netrisk.NetriskWarning")


@pytest.fixture(scope="module")
def model(banks):
    return netrisk.fit(banks)


def test_numbers_and_defaults_are_those_of_the_command_line(cli, model, banks, edges):
    assert model.summary.to_dict() == cli.json("fit", banks)
    assert model.analyze().to_dict() == cli.json("analyze", banks)
    assert model.stress(30, contagion="furfine", shock=0.9).to_dict() == cli.json(
        "stress", banks, "--samples", 30, "--contagion", "furfine", "--shock", 0.9
    )
    assert netrisk.measure(edges, banks).to_dict() == cli.json("measure", edges, "--nodes", banks)
    assert netrisk.stress(edges, banks).to_dict() == cli.json("stress", banks, "--network", edges)
    assert netrisk.validate(edges, known=6, subsets=3, model="fitness,uniform").to_dict() == cli.json(
        "validate", edges, "--known", 6, "--subsets", 3, "--model", "fitness,uniform"
    )
    assert cli("--version").stdout.split() == ["netrisk", netrisk.__version__]
    assert netrisk.__version__ == importlib.metadata.version("netrisk")


def test_tables_come_from_frames_dicts_and_arrays(model):
    frame = netrisk.example(60)
    renamed = frame.rename(columns={"id": "Bank", "out_strength": "Interbank Assets"})
    for table in (
        frame,
        frame.set_index("id"),
        frame.set_index("id", drop=False),
        renamed,
        frame.convert_dtypes(),
        dict(frame),
    ):
        assert netrisk.fit(table).nodes.equals(model.nodes)
    array = frame[["out_strength", "in_strength", "out_degree", "in_degree"]].to_numpy()
    assert netrisk.fit(array).z == netrisk.fit(frame.drop(columns="id").to_records(index=False)).z == model.z
    ids = ["007", "NA", "=1", "'=2", " x ", "a\nb"]
    assert list(netrisk.fit({"id": ids, "out_strength": [3.0] * 6, "in_strength": [1.234] * 6}, links=5).ids) == ids


def test_samples_are_the_networks_that_analyze_measures(model):
    per_sample = model.analyze(30, seed=np.int64(5)).samples
    for network in islice(model.sample(None, first=3, seed=5), 27):
        expected = per_sample.loc[network.number]
        graph = network.to_networkx()
        assert network.matrix.nnz == len(network.edges) == graph.number_of_edges() == expected.links
        assert networkx.reciprocity(graph) == pytest.approx(expected.reciprocity)
    assert network.number == 29
    assert [network.number for network in model.sample(7, first=2)] == list(range(2, 9))
    frequencies = sum((network.matrix > 0).toarray() * 1.0 for network in model.sample(2000)) / 2000
    assert np.abs(frequencies - model.probabilities().to_numpy()).max() < 0.05


def test_a_network_is_taken_in_every_form(model, banks):
    network = next(model.sample())
    dense = network.matrix.toarray()
    expected = netrisk.measure(network, banks).metrics
    labelled = pd.DataFrame(dense, index=model.ids, columns=model.ids)
    for form in (network.edges, network.matrix, dense, labelled):
        pd.testing.assert_frame_equal(netrisk.measure(form, banks).metrics, expected)
    pd.testing.assert_frame_equal(netrisk.measure(dense.T, banks, transpose=True).metrics, expected)


def test_shocks_are_taken_by_name(model):
    bank = model.nodes.out_strength.idxmax()
    alone = model.stress(5).nodes.impact_mean[bank]
    assert model.stress(5, shock={bank: 1}).metrics["mean"]["contagion"] == pytest.approx(alone, abs=1e-9)
    scenarios = model.stress(5, shock=pd.DataFrame({"id": [bank], "mild": [0.1], "severe": [1]})).scenarios
    assert scenarios.contagion_mean["mild"] < scenarios.contagion_mean["severe"] == pytest.approx(alone, abs=1e-9)


def test_bad_input_raises_the_message_of_the_command_line(cli, model):
    Path("bad.csv").write_text("id,out_strength,in_strength\na,1,2\nb,-1,2\n")
    with pytest.raises(
        ValueError, match=re.escape(cli("fit", "bad.csv", code=2).stderr.strip().removeprefix("error: "))
    ):
        netrisk.fit("bad.csv")
    with pytest.raises(ValueError, match="out_strength of 'b' is blank"):
        netrisk.fit({"id": ["a", "b"], "out_strength": [1, np.nan], "in_strength": [1, 1]})
    for call in (lambda: model.analyze(-1), lambda: model.sample(0), lambda: model.sample(2.5)):
        with pytest.raises(ValueError, match="samples="):
            call()
    with pytest.raises(TypeError, match="no option 'sead'"):
        model.analyze(sead=2)
    with pytest.warns(netrisk.NetriskWarning, match="is a proxy for equity"):
        netrisk.fit(np.ones((4, 2)), density=0.5)


def test_models_pickle_and_results_display():
    model = netrisk.fit(netrisk.example(40), model="extended", reciprocity=0.5, balance="rest")
    result = pickle.loads(pickle.dumps(model)).analyze(20, uncertainty="full")
    assert result.to_dict() == model.analyze(20, uncertainty="full").to_dict()
    assert "Reciprocity" in repr(result)
    assert result._repr_html_().startswith("<iframe")
    assert "&lt;svg" in model._repr_html_()
    assert importlib.resources.files("netrisk").joinpath("py.typed").is_file()


def test_a_model_stored_in_format_1_loads():
    state = {
        "format": 1,
        "columns": {
            "ids": list("abcdefg"),
            "out_strength": [7, 5, 3, 1, 3, 0, 1],
            "in_strength": [4, 5, 5, 0, 0, 2, 4],
        },
        "source": {"name": "seven.csv", "sha256": "", "notes": [], "warnings": []},
        "options": {"links": 14},
    }
    stored = b"\x80\x02cnetrisk._model\nModel\n)\x81" + pickle.dumps(state, protocol=2)[2:-1] + b"b."
    assert pickle.loads(stored).z == pytest.approx(0.12643757965, rel=1e-10)


def test_a_long_call_releases_the_gil_and_answers_ctrl_c(model):
    # The timer's thread can run only if the GIL is free; without the interrupt the job would take hours.
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.stress(10**9, memory="64G")
    before = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - before < 0.2, "the job is still running"
