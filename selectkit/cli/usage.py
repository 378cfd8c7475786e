"""The commands by name, and their help."""

import inspect
import textwrap
from collections.abc import Callable
from typing import get_type_hints

from selectkit import commands
from selectkit.core.options import Option, Options, plugin_names, preset_names
from selectkit.core.result import Result

# Not read from the functions, since importing them all would take longer than the rest of the start.
PURPOSES = {
    "inspect": "Show how a file is read: its format, each column's role, and the first rows.",
    "check": "List the wrong labels, broken rows, duplicates and leaks, worst first.",
    "select": "Write the rows that are worth keeping, unchanged.",
    "score": "Write every row with its score, and show the highest.",
    "simulate": "Replay labelled files in rounds, to compare strategies.",
    "finetune": "Fine-tune a language model on subsets, to compare strategies.",
    "campaign start": "Start a labelling campaign in a new folder.",
    "campaign add": "Add more rows.",
    "campaign serve": "Label in the browser, alone or as a team, until Ctrl-C.",
    "campaign ask": "Write a batch to label: .csv, .xlsx, .jsonl, or .json for Label Studio.",
    "campaign tell": "Take the labels of one batch or several.",
    "campaign autolabel": "Have a language model label the most useful rows, on a server that you name.",
    "campaign status": "Show what to do next, the labels and the trend.",
    "campaign review": "Write the labels that are likeliest wrong, as a batch to tell back.",
    "campaign rename": "Rename a class, or merge it into another.",
    "campaign undo": "Take back the last tell.",
    "campaign predict": "Write every row with a given or predicted label, or label new rows.",
    "campaign export": "Write the given labels.",
    "campaign model": "Write the classifier as one file, for `selectkit predict`.",
    "predict": "Label the rows of a file with a model from `campaign model`.",
    "strategies": "List the strategies, or explain one.",
    "plugins": "List the strategies, checks, embedders and formats.",
    "new-plugin": "Write a package with a strategy, check, embedder or format of your own.",
    "examples": "Write the small files that the tutorials use.",
}
LISTINGS = {"strategies": ["name"], "plugins": []}  # which have no options, with their arguments

# What most users need, after a command's paths. A command that is not here has few options, and all come first.
FIRST = {
    "inspect": "text prompt response target",
    "check": "out clean threshold exclude target kinds similarity report",
    "select": "budget out strategy exclude dedupe drop reference report",
    "score": "out target strategy show",
    "simulate": "target budget rounds strategies test out",
    "finetune": "model budget strategies test lora out",
    "campaign start": "text classes target embedder",
    "campaign add": "target",
    "campaign ask": "budget out audit find like",
    "campaign tell": "target labeller model_labelled force",
    "campaign predict": "data out",
    "predict": "out",
}
# Accepted, since they come with a group of options, but of no use to the command.
IDLE = {
    "finetune": "image features target task classes drop_labels pictures",
    "campaign tell": "split documents drop_labels pictures totals empty_rows",
    "campaign predict": "drop_labels",
    "predict": "drop_labels",
}
# An option's subject, by the module of the class that brings it in. The longest match counts.
SUBJECTS = {
    "more options": ("", "files.writing"),
    "choosing rows": ("dataset.filters", "dataset.sources", "dataset.mixing", "dataset.strategies"),
    "training": ("learning", "models.language"),
    "what the columns mean": ("columns", "campaign.featurizer"),
    "vectors and models": ("dataset", "models"),
    "reading the file, where the guess is wrong": ("files",),
    "running": ("core",),
}
INDENT, WIDTH = 28, 120

FLAGS = """\
flags:
  --json            print the summary as JSON on standard output
  --cfg             print the config and stop
  -m, --multirun    sweep over values: seed=0,1,2
  --config-dir DIR  look for configs in this folder too
  -o FILE           the same as out=FILE; any option may also be written with two dashes, its name and its value
  --version
"""


def function_of(name: str) -> Callable[..., Result]:
    return getattr(commands, name.replace(" ", "_").replace("-", "_"))


def options_of(name: str) -> type[Options]:
    return get_type_hints(inspect.unwrap(function_of(name)))["options"]


def paths_of(name: str) -> list[str]:
    """The options that arguments without a key fill."""
    return LISTINGS[name] if name in LISTINGS else options_of(name).positional()


def general_help(prefix: str = "") -> str:
    lines = [f"  {name:20}{purpose}" for name, purpose in PURPOSES.items() if name.startswith(prefix)]
    return (
        "usage: selectkit COMMAND [PATH] [key=value …]\n\n"
        "Of these n rows, which k are worth labelling or training on?\n\n"
        "  selectkit select train.jsonl budget=12.5% out=subset.jsonl\n\n"
        "commands:\n" + "\n".join(lines) + f"\n\n{FLAGS}\n`selectkit COMMAND --help` lists a command's options."
    )


def shown_options(name: str) -> dict[str, Option]:
    idle = IDLE.get(name, "").split() + ["experiment"] * (name != "finetune")  # those that ship are runs of finetune
    return {key: option for key, option in options_of(name).declared().items() if key not in idle}


def command_help(name: str) -> str:
    usage, purpose = f"usage: selectkit {name} {' '.join(paths_of(name)).upper()}", PURPOSES[name]
    if name in LISTINGS:
        return f"{usage}\n\n{purpose}"
    kind, shown = options_of(name), shown_options(name)
    first = [*paths_of(name), *(FIRST[name].split() if name in FIRST else shown)]
    sections = {title: dict[str, Option]() for title in ("options", *SUBJECTS)}
    for key in [*first, *sorted(shown, key=lambda key: kind.__mro__.index(_owner(kind, key)))]:
        sections["options" if key in first else subject_of(kind, key)][key] = shown[key]
    parts = ["\n".join([f"{title}:", *map(_line, found, found.values())]) for title, found in sections.items() if found]
    return "\n\n".join([f"{usage} [key=value …]", purpose, *parts, FLAGS])


def _owner(kind: type[Options], key: str) -> type:
    return next(group for group in reversed(kind.__mro__) if key in inspect.get_annotations(group))


def subject_of(kind: type[Options], key: str) -> str:
    module = _owner(kind, key).__module__.removeprefix("selectkit.")
    return max(
        (len(start), title) for title, starts in SUBJECTS.items() for start in starts if module.startswith(start)
    )[1]


def described(key: str, option: Option) -> tuple[str, str]:
    """The option with its default, and its help."""
    choices = [*preset_names(key), *plugin_names(key)] if option.help.group and key != "strategy" else []
    default = "" if option.default is None else str(option.default).lower()
    return f"{key}={default}", option.help.text + f" ({', '.join(choices)})" * bool(choices)


def _line(key: str, option: Option) -> str:
    setting, text = described(key, option)
    return textwrap.fill(text, WIDTH, initial_indent=f"  {setting} ".ljust(INDENT), subsequent_indent=" " * INDENT)
