"""A program written against a release must keep working. Lines may be added to public_surface.txt, and never changed.

`python tests/test_public_surface.py` adds what is new.
"""

import inspect
from pathlib import Path

import selectkit
from selectkit import models, numerics, testing
from selectkit.cli.commands import COMMANDS, FLAGS, config_name
from selectkit.cli.options import GROUPS
from selectkit.core.parameters import field_kinds
from selectkit.core.presets import default_options, preset_names
from selectkit.models.embedding import Encoder
from selectkit.models.heads import HeadSettings
from selectkit.models.language_model import LanguageModel
from selectkit.models.tfidf import Tfidf
from selectkit.workflows.engine import EngineSettings

RECORD = Path(__file__).with_name("public_surface.txt")
SETTINGS = [
    ("embedder", Encoder),
    ("embedder", Tfidf),
    ("model", LanguageModel),
    ("head", HeadSettings),
    ("engine", EngineSettings),
]


def signature(name, function, by_position=True):
    """The required arguments on one line, so that a new one is a break, and each optional one on its own."""
    parameters = list(inspect.signature(function).parameters.values())
    yield f"{name}({', '.join(p.name for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD)})"
    for position, p in enumerate(parameters):
        if p.kind == p.VAR_KEYWORD:
            yield f"{name}: **"
        elif p.default is not p.empty:
            yield f"{name}: {p.name}={p.default!r}" + f" at {position}" * (by_position and p.kind != p.KEYWORD_ONLY)


def surface():
    for module in (selectkit, numerics, models, testing):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
                yield " < ".join([name, *(base.__name__ for base in getattr(value, "__bases__", ()))])
                continue
            yield from signature(name, value)
            for member, attribute in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    yield from (
                        signature(f"{name}.{member}", attribute)
                        if inspect.isfunction(attribute)
                        else [f"{name}.{member}"]
                    )
    for name, kind in selectkit.strategies().items():
        if kind.__module__.startswith("selectkit_plugins."):
            yield from signature(f"strategy {name}", kind, by_position=False)
    for name, command in COMMANDS.items():
        yield f"command {name} {' '.join(command.paths)}"
        options = default_options(config_name(name)) if command.workflow else {}
        yield from (f"command {name}: {option}={default!r}" for option, default in options.items())
    yield from (f"choice {group}={choice}" for group in GROUPS if group != "strategy" for choice in preset_names(group))
    yield from (f"option {group}.{field}" for group, kind in SETTINGS for field in field_kinds(kind))
    yield from (f"flag {word.rstrip(',')}" for word in FLAGS.split() if word.startswith("-"))


def test_nothing_public_has_changed():
    assert not set(RECORD.read_text().splitlines()) - set(surface())


def test_everything_public_is_on_record():
    assert not set(surface()) - set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted({*RECORD.read_text().splitlines(), *surface()})))
