"""What a program can rely on, apart from REST: Python names, entry points and the commands' options.

As a script it prints, as JSON, the surface of whichever labpool is on the path.
"""

import argparse
import ast
import dataclasses
import enum
import importlib
import inspect
import json
import os
import pkgutil
import tomllib
from contextlib import suppress
from pathlib import Path
from unittest import mock

MODULES = ["labpool.labware", "labpool.formats.results", "labpool.formats.specimens"]
# What the two readers return and raise.
READERS_TYPES = {
    "labpool.formats.results": ["BadFile", "ResultsFile"],
    "labpool.formats.specimens": ["BadFile", "SpecimenFile"],
    "labpool.formats.records": ["Reading", "ResultsFile", "SpecimenFile", "SpecimenRow"],
    "labpool.formats.errors": ["AmbiguousDates", "BadFile", "UnknownLayout"],
}
ENTRY_POINTS = {
    "labpool": ["__version__"],
    "labpool.cli": ["main"],
    "labpool.wsgi": ["application"],
    "labpool.celery": ["app"],
    "labpool.urls": ["urlpatterns"],
    "labpool.settings": ["ROOT_URLCONF"],
}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REST = ("VAR_POSITIONAL", "VAR_KEYWORD")


def public_names(module):
    """Those that it defines or lists in `__all__`. What it imports for its own use is not among them."""
    tree = ast.parse(inspect.getsource(module))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    imported = {alias.asname or alias.name for node in imports for alias in node.names}
    own = {name for name, value in vars(module).items() if not inspect.ismodule(value)} - imported
    return sorted({name for name in own if not name.startswith("_")} | {*getattr(module, "__all__", [])})


def _default(parameter):
    """A default that is an object is only known to be there."""
    if parameter.default is parameter.empty:
        return None
    is_plain = isinstance(parameter.default, int | float | str | tuple | None)
    return repr(parameter.default) if is_plain else "..."


def _parameters(function):
    with suppress(ValueError, TypeError):  # a built-in has no signature
        found = inspect.signature(function).parameters.values()
        return {"parameters": [[item.name, item.kind.name, _default(item)] for item in found]}
    return {}


def describe(name, value):
    """The facts about it, and about each of its members, by dotted name."""
    if not inspect.isclass(value) or not hasattr(value, "__mro__"):
        return {name: _parameters(value) if inspect.isroutine(inspect.unwrap(value)) else {}}
    found = {name: {"bases": [base.__name__ for base in value.__mro__[1:-1] if base.__name__[0] != "_"]}}
    if issubclass(value, enum.Enum):
        found |= {f"{name}.{key}": {"value": repr(item.value)} for key, item in value.__members__.items()}
    else:
        found[name] |= _parameters(value)
    if dataclasses.is_dataclass(value):
        found |= {f"{name}.{item.name}": {} for item in dataclasses.fields(value) if item.name[0] != "_"}
    if hasattr(value, "_fields"):  # callers unpack these, so they cannot even grow
        found[name]["value"] = repr(value._fields)
    for base in value.__mro__:
        if base.__module__.partition(".")[0] == value.__module__.partition(".")[0]:
            for key in vars(base):
                if not key.startswith("_") and f"{name}.{key}" not in found:
                    member = getattr(value, key, None)
                    found[f"{name}.{key}"] = (
                        _parameters(member) if inspect.isroutine(member) and callable(member) else {}
                    )
    return found


def describe_command(name, parser):
    found, position = {name: {}}, 0
    for action in parser._actions:
        if action.help == argparse.SUPPRESS:
            continue
        facts = {"required": action.required, "takes": action.nargs, "choices": list(action.choices or [])}
        position += not action.option_strings
        found |= {f"{name} {flag}": facts for flag in action.option_strings or [f"argument {position}"]}
    return found


def _parsers():
    from django.core.management import get_commands, load_command_class

    from labpool.cli import main

    for name, app in get_commands().items():
        if app.startswith("labpool"):
            yield name, load_command_class(app, name).create_parser("labpool", name)
    for name in ("plan", "read"):  # these make their parser as they run
        parse = mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        )
        with parse as called, suppress(SystemExit):
            main([name])
        yield name, called.call_args.args[0]


def surface():
    import labpool.pooling

    pooling = [item.name for item in pkgutil.walk_packages(labpool.pooling.__path__, "labpool.pooling.")]
    modules = [name for name in ["labpool.pooling", *pooling, *MODULES] if "._" not in name]
    own = {name: public_names(importlib.import_module(name)) for name in modules}
    found = {}
    for table in (own, READERS_TYPES, ENTRY_POINTS):
        for path, names in table.items():
            module = importlib.import_module(path)
            for name in filter(vars(module).__contains__, names):
                found |= describe(f"{path}.{name}", getattr(module, name))
    found["labpool.wsgi.application"] = {"value": repr(callable(labpool.wsgi.application))}
    project = tomllib.loads((Path(labpool.__file__).parents[1] / "pyproject.toml").read_text())["project"]
    found |= {f"script {name}": {"value": target} for name, target in project["scripts"].items()}
    for name, parser in _parsers():
        found |= describe_command(f"labpool {name}", parser)
    return found


def _parameter_breaks(old, new):
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"has lost its parameter {name}"
            continue
        new_place, new_kind, new_default = now[name]
        if new_kind not in (kind, "POSITIONAL_OR_KEYWORD") or (kind in BY_POSITION and new_place != place):
            yield f"takes {name} in another place"
        if default is not None and new_default != default:
            yield f"has another default for {name}"
    known = {name for name, _, _ in old}
    yield from (
        f"now needs {name}"
        for name, kind, default in new
        if name not in known and default is None and kind not in REST
    )


def _fact_breaks(old, new):
    if "parameters" in old:
        yield from (
            _parameter_breaks(old["parameters"], new["parameters"])
            if "parameters" in new
            else ["cannot be called"]
        )
    elif not old and "parameters" in new:
        yield "must now be called"
    if any(new.get(key) != old[key] for key in ("value", "takes") if key in old):
        yield "has changed"
    yield from (f"is no longer a {base}" for base in old.get("bases", []) if base not in new.get("bases", []))
    if new.get("choices") and not (old["choices"] and {*old["choices"]} <= {*new["choices"]}):
        yield "has fewer choices"


def breaks(old, new):
    """A sentence for each thing that a program written against `old` would miss."""
    found = []
    for name, facts in old.items():
        found += [
            f"{name} {fault}" for fault in (_fact_breaks(facts, new[name]) if name in new else ["is gone"])
        ]
    for name, facts in new.items():
        is_of_old_command = " ".join(name.split()[:2]) in old
        if facts.get("required") and is_of_old_command and not old.get(name, {}).get("required"):
            found.append(f"{name} is now required")
    return found


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "labpool.settings"
    django.setup()
    print(json.dumps(surface()))
