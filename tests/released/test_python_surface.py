import argparse
from dataclasses import make_dataclass
from enum import Enum
from typing import NamedTuple

import pytest

from labpool import labware
from tests.released.python_surface import breaks, describe, describe_command, public_names


def kind(*bases, **members):
    return type("Kind", bases, members)


def pair(*names):
    return NamedTuple("Pair", [(name, int) for name in names])


@pytest.mark.parametrize(
    ("old", "new", "sentences"),
    [
        (lambda a, b=1: 0, lambda a, b=1, c=2, *more, d=3: 0, []),
        (lambda *, a: 0, lambda a=1: 0, []),
        (lambda a, b: 0, lambda a: 0, ["x has lost its parameter b"]),
        (lambda a: 0, lambda a, *, b: 0, ["x now needs b"]),
        (lambda a=1: 0, lambda new=0, a=1: 0, ["x takes a in another place"]),
        (lambda a: 0, lambda *, a: 0, ["x takes a in another place"]),
        (lambda a=1: 0, lambda a=2: 0, ["x has another default for a"]),
        (lambda a=None: 0, lambda a: 0, ["x has another default for a"]),
        (lambda: 0, 0, ["x cannot be called"]),
        (Enum("E", {"A": 1, "B": 2}), Enum("E", {"A": 3, "C": 2}), ["x.A has changed", "x.B is gone"]),
        (make_dataclass("D", "a"), make_dataclass("D", ["a", ("b", int, 0)]), []),
        (make_dataclass("D", "ab"), make_dataclass("D", "a"), ["x has lost its parameter b", "x.b is gone"]),
        (pair("a"), pair("a", "b"), ["x now needs b", "x has changed"]),
        (kind(ValueError), kind(Exception), ["x is no longer a ValueError"]),
        (kind(size=property(len)), kind(size=lambda self: 0), ["x.size must now be called"]),
        (kind(grow=lambda self, by: 0), kind(grow=lambda self: 0), ["x.grow has lost its parameter by"]),
        (kind(_own=1), kind(), []),
    ],
)
def test_a_change_to_a_python_name_is_judged(old, new, sentences):
    assert breaks(describe("x", old), describe("x", new)) == sentences


def command(arguments):
    parser = argparse.ArgumentParser()
    for name, options in arguments.items():
        parser.add_argument(name, **options)
    return describe_command("labpool go", parser)


@pytest.mark.parametrize(
    ("old", "new", "sentences"),
    [
        ({"--to": {"choices": "ab"}}, {"--to": {"choices": "abc"}, "--fast": {}}, []),
        ({"--to": {}}, {}, ["labpool go --to is gone"]),
        ({"--to": {"choices": "ab"}}, {"--to": {"choices": "a"}}, ["labpool go --to has fewer choices"]),
        ({"--to": {"action": "store_true"}}, {"--to": {}}, ["labpool go --to has changed"]),
        ({"--to": {}}, {"--to": {"required": True}}, ["labpool go --to is now required"]),
        ({"file": {}}, {"file": {}, "more": {}}, ["labpool go argument 2 is now required"]),
    ],
)
def test_a_change_to_a_command_is_judged(old, new, sentences):
    assert breaks(command(old), command(new)) == sentences


def test_what_a_module_only_imports_is_not_its_own():
    names = public_names(labware)
    assert ("Position" in names, "PLATE_SHAPES" in names, "dataclass" in names) == (True, True, False)
