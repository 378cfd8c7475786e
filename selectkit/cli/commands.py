"""The commands, and their help."""

from typing import NamedTuple

from selectkit.cli.options import GROUPS, OPTIONS
from selectkit.core.presets import default_options, preset_names


class Command(NamedTuple):
    workflow: str | None  # module:function under selectkit.workflows; its config has the command's name
    paths: tuple[str, ...]  # the options that arguments without a key fill
    help: str


COMMANDS = {
    "select": Command("select:run", ("data",), "Write the rows that are worth keeping, unchanged."),
    "score": Command("score:run", ("data",), "Write every row with its score, and show the highest."),
    "simulate": Command("simulate:run", ("data",), "Replay a labelled file in rounds, to compare strategies."),
    "finetune": Command("finetune:run", ("data",), "Fine-tune a language model on subsets, to compare strategies."),
    "campaign start": Command(
        "campaign.rows:start", ("campaign", "data"), "Start a labelling campaign in a new folder."
    ),
    "campaign add": Command("campaign.rows:add", ("campaign", "data"), "Add more rows."),
    "campaign ask": Command(
        "campaign.rounds:ask", ("campaign",), "Write a batch to label: .csv, .xlsx, .jsonl, or .json for Label Studio."
    ),
    "campaign tell": Command("campaign.rounds:tell", ("campaign", "data"), "Take the labels of a batch."),
    "campaign status": Command(
        "campaign.status:status", ("campaign",), "Show the labels, the open batches and the trend."
    ),
    "campaign predict": Command(
        "campaign.outputs:predict", ("campaign",), "Write every row with a given or predicted label."
    ),
    "campaign export": Command("campaign.outputs:export", ("campaign",), "Write the given labels."),
    "strategies": Command(None, ("name",), "List the strategies, or explain one."),
    "new-plugin": Command("new_plugin:run", ("name",), "Write a package with a strategy of your own."),
}

FLAGS = """\
flags:
  --json            print the summary as JSON on standard output
  --cfg             print the config and stop
  -m, --multirun    sweep over values: seed=0,1,2
  --config-dir DIR  look for configs in this folder too
  --version
"""


def config_name(command: str) -> str:
    return command.replace(" ", "_").replace("-", "_")


def general_help(prefix: str = "") -> str:
    lines = [f"  {name:18}{command.help}" for name, command in COMMANDS.items() if name.startswith(prefix)]
    return (
        "usage: selectkit COMMAND [PATH] [key=value …]\n\n"
        "Of these n rows, which k are worth labelling or training on?\n\n"
        "  selectkit select train.jsonl budget=12.5% out=subset.jsonl\n\n"
        "commands:\n" + "\n".join(lines) + f"\n\n{FLAGS}\n`selectkit COMMAND --help` lists a command's options."
    )


def command_help(name: str) -> str:
    command = COMMANDS[name]
    usage = f"usage: selectkit {name} {' '.join(path.upper() for path in command.paths)}"
    if not command.workflow:
        return f"{usage}\n\n{command.help}"
    defaults = default_options(config_name(name))
    lines = []
    for option in (option for option in (*OPTIONS, *GROUPS) if option in defaults):
        default = (
            str(defaults[option]).lower().replace("'", "").replace(" ", "") if defaults[option] is not None else ""
        )
        text = OPTIONS[option].help if option in OPTIONS else GROUPS[option]
        if option in GROUPS and option != "strategy":
            text += f"\n{'':28}({', '.join(preset_names(option))})"
        lines.append(f"  {f'{option}={default}':25} {text}")
    return f"{usage} [key=value …]\n\n{command.help}\n\noptions:\n" + "\n".join(lines) + f"\n\n{FLAGS}"
