"""The commands by name, and their help."""

import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

from selectkit import commands
from selectkit.core.options import Options, preset_names

# Not read from the functions, since importing them all would take longer than the rest of the start.
PURPOSES = {
    "inspect": "Show how a file is read: its format, each column's role, and the first rows.",
    "check": "List the wrong labels, broken rows, duplicates and leaks, worst first.",
    "select": "Write the rows that are worth keeping, unchanged.",
    "score": "Write every row with its score, and show the highest.",
    "simulate": "Replay a labelled file in rounds, to compare strategies.",
    "finetune": "Fine-tune a language model on subsets, to compare strategies.",
    "campaign start": "Start a labelling campaign in a new folder.",
    "campaign add": "Add more rows.",
    "campaign serve": "Label in the browser, alone or as a team, until Ctrl-C.",
    "campaign ask": "Write a batch to label: .csv, .xlsx, .jsonl, or .json for Label Studio.",
    "campaign tell": "Take the labels of one batch or several.",
    "campaign status": "Show what to do next, the labels and the trend.",
    "campaign review": "Write the labels that are likeliest wrong, as a batch to tell back.",
    "campaign rename": "Rename a class, or merge it into another.",
    "campaign undo": "Take back the last tell.",
    "campaign predict": "Write every row with a given or predicted label, or label new rows.",
    "campaign export": "Write the given labels.",
    "campaign model": "Write the classifier as one file, for `selectkit predict`.",
    "predict": "Label the rows of a file with a model from `campaign model`.",
    "strategies": "List the strategies, or explain one.",
    "new-plugin": "Write a package with a strategy of your own.",
}

FLAGS = """\
flags:
  --json            print the summary as JSON on standard output
  --cfg             print the config and stop
  -m, --multirun    sweep over values: seed=0,1,2
  --config-dir DIR  look for configs in this folder too
  -o FILE           the same as out=FILE; any option may also be written with two dashes, its name and its value
  --version
"""


def function_of(name: str) -> Callable[..., Any]:
    return getattr(commands, name.replace(" ", "_").replace("-", "_"))


def options_of(name: str) -> type[Options]:
    return get_type_hints(inspect.unwrap(function_of(name)))["options"]


def paths_of(name: str) -> list[str]:
    """The options that arguments without a key fill."""
    return ["name"] if name == "strategies" else options_of(name).positional()


def general_help(prefix: str = "") -> str:
    lines = [f"  {name:18}{purpose}" for name, purpose in PURPOSES.items() if name.startswith(prefix)]
    return (
        "usage: selectkit COMMAND [PATH] [key=value …]\n\n"
        "Of these n rows, which k are worth labelling or training on?\n\n"
        "  selectkit select train.jsonl budget=12.5% out=subset.jsonl\n\n"
        "commands:\n" + "\n".join(lines) + f"\n\n{FLAGS}\n`selectkit COMMAND --help` lists a command's options."
    )


def command_help(name: str) -> str:
    usage, purpose = f"usage: selectkit {name} {' '.join(paths_of(name)).upper()}", PURPOSES[name]
    if name == "strategies":
        return f"{usage}\n\n{purpose}"
    kind, lines = options_of(name), []
    first = [*paths_of(name), *inspect.get_annotations(kind)]
    for key, (_, default, help) in sorted(kind.declared().items(), key=lambda item: item[0] not in first):
        choices = f"\n{'':28}({', '.join(preset_names(key))})" if help.group and key != "strategy" else ""
        lines.append(f"  {key + '=' + ('' if default is None else str(default).lower()):25} {help.text}{choices}")
    return f"{usage} [key=value …]\n\n{purpose}\n\noptions:\n" + "\n".join(lines) + f"\n\n{FLAGS}"
