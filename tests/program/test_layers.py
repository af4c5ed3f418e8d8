"""Each directory includes only those below it."""

import re

import pytest
from conftest import ROOT

BELOW = {
    "support": [],
    "kernels": ["support"],
    "host/base": ["support"],
    "host/io": ["support", "host/base"],
    "host/model": ["support", "host/base", "kernels"],
    "host/ensemble": ["support", "host/base", "kernels", "host/model"],
}


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_includes_only_those_below_it(layer):
    headers = {h for file in (ROOT / layer).rglob("*.*") for h in re.findall(r'#include "(.*)"', file.read_text())}
    assert [h for h in headers if not h.startswith((layer, "netrisk/", *BELOW[layer]))] == []
    assert "netrisk/report.hpp" not in headers
