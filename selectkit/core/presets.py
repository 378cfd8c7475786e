"""The choices of the config groups, for callers that do not go through Hydra."""

from collections.abc import Mapping
from importlib import resources
from typing import Any

from selectkit.core.errors import unknown


def preset_names(group: str) -> list[str]:
    files = (resources.files("selectkit.conf") / group).iterdir()
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


def read_config(path: str) -> dict[str, Any]:
    import yaml

    return dict(yaml.safe_load((resources.files("selectkit.conf") / f"{path}.yaml").read_text(encoding="utf-8")))


def default_options(command: str) -> dict[str, Any]:
    """A command's options with their defaults; for a group, the default choice."""
    config = read_config(command)
    entries = [entry for entry in config.pop("defaults", []) if entry != "_self_"]
    inherited = {
        name: value for entry in entries if isinstance(entry, str) for name, value in default_options(entry).items()
    }
    return (
        inherited
        | config
        | {name: value for entry in entries if isinstance(entry, dict) for name, value in entry.items()}
    )


def preset(group: str, choice: str | Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a group's choice, such as the embedder `minilm`; or the settings given."""
    if isinstance(choice, Mapping):
        return dict(choice)
    if choice not in preset_names(group):
        raise unknown(group, choice, preset_names(group))
    return read_config(f"{group}/{choice}")
