"""Every public name explains its parameters, shows an example, and has precise types."""

import inspect
import re
from pathlib import Path

import pytest

import reliopt

PACKAGES = [reliopt, *filter(inspect.ismodule, (getattr(reliopt, n) for n in reliopt.__all__))]
PUBLIC = {
    name: getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
    if not inspect.ismodule(getattr(package, name))
}


def parameters(each):
    if inspect.isclass(each) and issubclass(each, Warning):
        return []
    return [p for p in inspect.signature(each).parameters.values() if not p.name.startswith("_")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented_in_full(name):
    each = PUBLIC[name]
    text = inspect.getdoc(each)
    entries = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .*)?$", text, re.MULTILINE)
    documented = {part for entry in entries for part in entry.split(", ")}
    assert {p.name for p in parameters(each)} <= documented
    assert "Examples\n--------" in text
    assert ">>> " in text
    assert inspect.isclass(each) or "Returns\n-------" in text


def test_the_api_reference_has_every_public_name():
    page = (Path(__file__).parent.parent / "docs/api.md").read_text()
    assert sorted(re.findall(r"^::: .*\.(\w+)$", page, re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_signature_has_no_any(name):
    each = PUBLIC[name]
    annotations = [p.annotation for p in parameters(each)]
    if inspect.isfunction(each):
        annotations.append(inspect.signature(each).return_annotation)
    assert inspect.Parameter.empty not in annotations
    assert not re.search(r"\bAny\b", str(annotations))
