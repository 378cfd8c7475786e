"""Composing configs with Hydra. Its compose API changes no folder and leaves no files behind."""

import itertools
import re
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from selectkit.cli.options import GROUPS, OPTIONS, Name, Names
from selectkit.cli.overrides import ASSIGNMENT, quoted, translate
from selectkit.core import registry
from selectkit.core.errors import InputError, unknown
from selectkit.core.parameters import check
from selectkit.core.presets import default_options, preset_names

Job = tuple[str, dict[str, Any]]  # the swept values that set it apart, and its config


def compose_jobs(
    command: str, arguments: list[str], paths: dict[str, str], *, sweep: bool = False, config_dir: str | None = None
) -> list[Job]:
    """One job, or in a sweep one for each combination of values."""
    if config_dir and not Path(config_dir).is_dir():
        raise InputError(f"The config folder {config_dir} does not exist.")
    search = [f"hydra.searchpath=[{quoted(f'file://{Path(config_dir).resolve()}')}]"] if config_dir else []
    for name in (registry.AUTO, *registry.names()):
        _offer_strategy(name)
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("selectkit.conf", version_base="1.3"):
            known = list(default_options(command))
            choices = [_choices(argument, sweep, known, config_dir) for argument in arguments]
            if sweep:  # a config may name its own sweep, for the options that the command line leaves open
                first = compose(command, [*search, *(options[0] for options in choices)], return_hydra_config=True)
                given = {argument.partition("=")[0].lstrip("+") for argument in arguments}
                own = (
                    f"{key}={values}" for key, values in (first.hydra.sweeper.params or {}).items() if key not in given
                )
                choices += [_choices(argument, sweep, known, config_dir) for argument in own]
            jobs = []
            for overrides in itertools.product(*choices):
                swept = [one for one, options in zip(overrides, choices, strict=True) if len(options) > 1]
                config: Any = OmegaConf.to_container(
                    compose(command, [*search, *overrides]), resolve=True, throw_on_missing=True
                )
                added = [match[2] for one in overrides if (match := ASSIGNMENT.fullmatch(one)) and match[1]]
                jobs.append((re.sub(r"[^\w.=,%-]", "", ",".join(swept)), _checked(config | paths, known + added)))
            return jobs
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        raise InputError(f"The options do not compose: {str(error).split('Config search path')[0].strip()}") from error


def _choices(argument: str, sweep: bool, known: list[str], config_dir: str | None) -> list[str]:
    match = ASSIGNMENT.fullmatch(argument)
    if match and not match[1] and match[2].partition(".")[0] not in known:
        raise unknown("option", match[2], known)
    if argument.startswith("~"):
        raise InputError(f"Options cannot be deleted. Write {argument[1:].partition('=')[0]}=null to unset one.")
    text = translate(argument, sweep)
    override = OverridesParser.create().parse_override(text)
    values = list(override.sweep_string_iterator()) if override.is_sweep_override() else [text.partition("=")[2]]
    if (group := override.key_or_group) in GROUPS:
        own = [file.stem for file in Path(config_dir, group).glob("*.yaml")] if config_dir else []
        for value in (value.strip("'\"") for value in values):
            if group == "strategy" and value not in (registry.AUTO, *own):
                registry.load(value)
                _offer_strategy(value)
            elif group != "strategy" and value not in (names := [*preset_names(group), *own]) and "/" not in value:
                raise unknown(group, value, names)
    return [f"{text.partition('=')[0]}={value}" for value in values] if "=" in text else [text]


def _offer_strategy(name: str) -> None:
    ConfigStore.instance().store(group="strategy", name=name, node={"name": name})


def _checked(config: dict[str, Any], known: list[str]) -> dict[str, Any]:
    if isinstance(config.get("strategy"), str):
        config["strategy"] = {"name": config["strategy"]}
    for name, value in config.items():
        if name not in known:
            raise unknown("option", name, known)
        if name in GROUPS and not isinstance(value, dict):
            raise InputError(
                f"In a config file, choose the {name} in the defaults list: `- override /{name}: {value}`."
            )
        if name in OPTIONS:
            if OPTIONS[name].kind in (Name, Names) and type(value) in (int, list):  # columns named 0, 1, …
                config[name] = value = list(map(str, value)) if isinstance(value, list) else str(value)
            check(name, value, OPTIONS[name].kind)
    return config
