"""The entry point: flags, dispatch, and how a run ends."""

import argparse
import importlib
import io
import json
import logging
import os
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NoReturn

from selectkit.cli.commands import COMMANDS, command_help, config_name, general_help
from selectkit.core.errors import InputError, SelectkitError, unknown
from selectkit.core.version import __version__

BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    handler, log = logging.StreamHandler(), logging.getLogger("selectkit")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            _run(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has left, as `head` does
    except (SelectkitError, OSError, MemoryError) as error:
        print(f"error: {error or 'There is not enough memory.'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted. What was cached is kept.", file=sys.stderr)
        return INTERRUPTED
    finally:
        log.removeHandler(handler)
        log.propagate = True
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. Options are written key=value; see selectkit --help.")


def _flags(arguments: list[str]) -> argparse.Namespace:
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    for flag in (("-h", "--help"), ("--version",), ("--json",), ("--cfg",), ("-m", "--multirun")):
        parser.add_argument(*flag, action="store_true")
    parser.add_argument("--config-dir")
    # Hydra's own spelling is `--cfg job`.
    kept = [
        word for before, word in zip(["", *arguments], arguments, strict=False) if (before, word) != ("--cfg", "job")
    ]
    return parser.parse_intermixed_args(kept)


def _run(arguments: list[str]) -> None:
    flags = _flags(arguments)
    words = flags.words
    if flags.version:
        return print(f"selectkit {__version__}")
    family = [name for name in COMMANDS if words and name.startswith(f"{words[0]} ")]
    if not words or (family and len(words) == 1):
        return print(general_help(*words))
    name = " ".join(words[: 1 + bool(family)])
    if name not in COMMANDS:
        raise unknown("command", name, family or COMMANDS)
    if flags.help:
        return print(command_help(name))
    paths, overrides = _split(name, words[1 + bool(family) :])
    if name == "strategies":
        from selectkit.cli.catalogue import show_strategies

        return show_strategies(paths.get("name"), flags.json)
    _run_jobs(name, paths, overrides, flags)


def _split(command: str, words: list[str]) -> tuple[dict[str, str], list[str]]:
    overrides = [word for word in words if re.match(r"~\w|\+*[A-Za-z_][\w.@]*=", word) and not os.path.exists(word)]
    paths, slots = [word for word in words if word not in overrides], COMMANDS[command].paths
    if len(paths) > len(slots):
        raise InputError(
            f"{command} does not expect {paths[len(slots)]!r}. Options are written key=value, and a pattern of shards "
            "goes in quotes."
        )
    return dict(zip(slots, paths, strict=False)), overrides


def _run_jobs(name: str, paths: dict[str, str], overrides: list[str], flags: argparse.Namespace) -> None:
    from omegaconf import OmegaConf

    from selectkit.cli.config import compose_jobs
    from selectkit.cli.printing import print_summary
    from selectkit.data.cells import to_json
    from selectkit.workflows.engine import engine_of

    jobs = compose_jobs(config_name(name), overrides, paths, sweep=flags.multirun, config_dir=flags.config_dir)
    _separate_outputs(name, jobs)
    module, function = str(COMMANDS[name].workflow).split(":")
    for label, config in jobs:
        if flags.cfg:
            print(f"# {label}\n" * bool(label) + OmegaConf.to_yaml(config), end="")
            continue
        started = time.monotonic()
        with engine_of(config):
            summary = getattr(importlib.import_module(f"selectkit.workflows.{module}"), function)(config)
        if not summary:  # one of the further processes of a distributed run
            continue
        summary["seconds"] = round(time.monotonic() - started, 1)
        if flags.json:
            print(json.dumps(json.loads(to_json(summary))), flush=True)  # in ASCII, whatever the terminal
        else:
            print_summary(summary)


def _separate_outputs(command: str, jobs: list[tuple[str, dict[str, Any]]]) -> None:
    """Jobs of a sweep that would write to the same place get their swept values into its name."""
    from selectkit.data.reading import default_output, labelled

    outs = [config.get("out") for _, config in jobs]
    for (label, config), out in zip(jobs, outs, strict=True):
        if "out" in config and outs.count(out) > 1:
            word = {"select": "selected", "score": "scored"}.get(command)
            if word and (out or config["data"]):
                config["out"] = str(labelled(Path(out or default_output(config["data"], word)), label))
            elif out:
                config["out"] = str(Path(out, label))
