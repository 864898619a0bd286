import json
from pathlib import Path

import networkx as nx
import pytest

from .squares import squares_network


@pytest.fixture
def squares(folder):
    Path("squares.json").write_text(json.dumps(nx.adjacency_data(squares_network())))
