import numpy as np
import pytest

import dgraph_scc as dg


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def large():
    """Its exact betweenness takes many minutes."""
    return dg.Graph.from_edges(np.random.default_rng(1).integers(0, 100_000, (600_000, 2)))
