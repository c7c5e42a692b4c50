"""The examples in the docs run, and all that is public is documented."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import pytest

import dgraph_scc as dg

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "doc/python.md"])
def test_the_examples_run(page):
    shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


def test_all_that_is_public_has_a_docstring():
    assert doctest.testmod(dg) == (0, 2)
    for item in [getattr(dg, name) for name in dg.__all__ if name != "Id"]:
        members = inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else []
        assert all(it.__doc__ for name, it in [("", item), *members] if not name.startswith("_"))
