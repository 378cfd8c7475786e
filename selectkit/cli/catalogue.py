"""`selectkit strategies`."""

import dataclasses
import inspect
import json
from typing import Any

from selectkit.cli.printing import print_rows
from selectkit.core import registry
from selectkit.core.parameters import describe
from selectkit.core.samplers import Sampler
from selectkit.core.strategy import ScoringStrategy, Strategy, parameter_kinds

AUTO = "The strategy that measures best for what the input offers. The run says which it took."


def show_strategies(name: str | None, as_json: bool) -> None:
    if name == registry.AUTO:
        print(json.dumps({"help": AUTO}) if as_json else AUTO)
    elif name:
        entry = _entry(kind := registry.load(name))
        if as_json:
            return print(json.dumps(entry, default=str))
        print(f"{name}: {entry['help']}\n\nNeeds: {', '.join(entry['needs']) or 'nothing more than the rows'}")
        hints = parameter_kinds(kind) | ({"sampler": Sampler} if entry["scores"] else {})
        options = [(f"strategy.{key}", default, describe(hints[key])) for key, default in entry["parameters"].items()]
        if options:
            print_rows(options, ("option", "default", "takes"))
    else:
        entries = {name: _entry(kind) for name, kind in registry.strategies().items()}
        if as_json:
            return print(json.dumps(entries, default=str))
        rows = [(name, entry["needs"], entry["help"].partition("\n")[0]) for name, entry in entries.items()]
        print_rows([(registry.AUTO, "", AUTO), *rows], ("strategy", "needs", "picks"))


def _entry(kind: type[Strategy]) -> dict[str, Any]:
    defaults = {
        field.name: field.default for field in dataclasses.fields(kind) if field.default is not dataclasses.MISSING
    }
    return {
        "help": inspect.getdoc(kind) or "",
        "needs": [need.replace("|", " or ") for need in kind.needs],
        "scores": issubclass(kind, ScoringStrategy),
        "parameters": {name: defaults.get(name) for name in parameter_kinds(kind)},
    }
