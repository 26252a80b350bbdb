"""Every public function and contract is described in full, and its example runs with public names alone."""

import doctest
import inspect
import re
from typing import ClassVar

import attrs
import numpy as np
import pytest

import pgxframe
import pgxframe.testing
from pgxframe.registry import HOOKS, installed

PUBLIC = {
    name: getattr(module, name) for module in (pgxframe, pgxframe.testing, pgxframe.toolkit) for name in module.__all__
}
FUNCTIONS = [name for name, found in PUBLIC.items() if inspect.isfunction(found)]
CONTRACTS = [contract.__name__ for contract in (*HOOKS.values(), pgxframe.Source, pgxframe.Walk)]
WITH_EXAMPLES = [name for name, found in PUBLIC.items() if inspect.isclass(found) and ">>>" in (found.__doc__ or "")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_what_it_returns(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    section = re.search(r"Parameters\n-+\n(.*?)\n\n", text, re.DOTALL)
    described = re.findall(r"\w+", re.sub(r"(?m)^ .*", "", section[1])) if section else []
    assert sorted(described) == sorted(signature.parameters)
    assert ("Returns\n-------" in text) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", sorted({*FUNCTIONS, *CONTRACTS, *WITH_EXAMPLES}))
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(installed(), "entries", list(installed().entries))
    names = {**PUBLIC, "pgxframe": pgxframe, "np": np, "attrs": attrs, "ClassVar": ClassVar, "__name__": __name__}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, None)
    report = []
    assert example.examples
    assert doctest.DocTestRunner().run(example, out=report.append).failed == 0, "".join(report)
