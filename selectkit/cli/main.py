"""The entry point: flags, dispatch, and how a run ends."""

import argparse
import gc
import io
import json
import logging
import os
import re
import sys
import warnings
from typing import NoReturn

from selectkit.cli.usage import LISTINGS, PURPOSES, command_help, function_of, general_help, options_of, paths_of
from selectkit.core.ledger import listing_saved
from selectkit.core.options import Option, Options, preset_names
from selectkit.core.validation import fits
from selectkit.core.version import __version__
from selectkit.errors import InputError, SelectkitError, is_interrupt, listing, unknown

BAD_INPUT, INTERRUPTED = 2, 130
OWN_FLAGS = ("--help", "--version", "--json", "--cfg", "--multirun", "--config-dir")
DESCRIBED = re.compile(r"""([^:,]+):\s*("[^"]*"|'[^']*'|.*?)\s*(?:,(?=[^:,]+:)|$)""", re.DOTALL)


def main(arguments: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    handler, log = logging.StreamHandler(), logging.getLogger("selectkit")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    saved: list[str] = []
    try:
        with warnings.catch_warnings(), listing_saved(saved):
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            return _run(sys.argv[1:] if arguments is None else arguments, owns_process=arguments is None)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has left, as `head` does
    except (Exception, KeyboardInterrupt) as error:
        kept = f" Already saved: {listing(saved, 6)}." if saved else ""
        if is_interrupt(error):
            print(f"Interrupted.{kept or ' What was cached is kept.'}", file=sys.stderr)
            return INTERRUPTED
        if not isinstance(error, SelectkitError | OSError | MemoryError):
            raise
        print(f"error: {str(error) or 'There is not enough memory.'}{kept}", file=sys.stderr)
        return BAD_INPUT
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
    return parser.parse_intermixed_args(_as_overrides(arguments))


def _as_overrides(arguments: list[str]) -> list[str]:
    """`--budget 10`, `--budget=10`, `--skip-bad` and `-o FILE` as key=value."""
    words, left = [], arguments[::-1]
    while left:
        flag, equals, value = (word := left.pop()).partition("=")
        key = "out" if flag == "-o" else flag[2:].replace("-", "_") if flag.startswith("--") else ""
        if word == "--cfg" and left[-1:] == ["job"]:  # Hydra's own spelling
            left.pop()
        if key and flag not in OWN_FLAGS and (option := _declared(key.partition(".")[0])):
            if not equals and isinstance(option.default, bool):
                value = left.pop() if left and left[-1].casefold() in ("true", "false") else "true"
            elif not equals and (not left or left[-1].startswith("--")):
                raise InputError(f"{flag} needs a value.")
            elif not equals:
                value = left.pop()
            word = f"{key}={value}"
        words.append(word)
    return words


def _declared(key: str) -> Option | None:
    """The option of that name in any command."""
    return next(filter(None, (options_of(n).declared().get(key) for n in PURPOSES if n not in LISTINGS)), None)


def _run(arguments: list[str], owns_process: bool) -> int:
    flags = _flags(arguments)
    words = flags.words
    if flags.version:
        print(f"selectkit {__version__}")
        return 0
    family = [name for name in PURPOSES if words and name.startswith(f"{words[0]} ")]
    if not words or (family and len(words) == 1):
        print(general_help(*words))
        return 0
    name = " ".join(words[: 1 + bool(family)])
    if name not in PURPOSES:
        raise unknown("command", name, family or PURPOSES)
    if owns_process:
        _import_for_good(name)
    if flags.help:
        print(command_help(name))
        return 0
    paths, overrides = _split(name, words[1 + bool(family) :])
    if name in LISTINGS:
        from selectkit.cli.explaining import show_plugins, show_strategies

        show_plugins(flags.json) if name == "plugins" else show_strategies(str(paths.get("name", "")), flags.json)
        return 0
    return _run_jobs(name, paths, overrides, flags)


def _import_for_good(command: str) -> None:
    """Modules last as long as the process, and searching them for garbage would take a tenth of a short command."""
    gc.disable()
    try:
        function_of(command)
        gc.freeze()
    finally:
        gc.enable()


def _split(command: str, words: list[str]) -> tuple[dict[str, object], list[str]]:
    """The values that need no composing, and the overrides."""
    overrides = [word for word in words if re.match(r"~\w|\+*[A-Za-z_][\w.@]*=", word) and not os.path.exists(word)]
    paths, slots = [word for word in words if word not in overrides], paths_of(command)
    values: dict[str, object] = dict(zip(slots, paths, strict=False))
    if len(paths) > len(slots) and command not in LISTINGS and fits([], options_of(command).declared()[slots[-1]].kind):
        values[slots[-1]] = paths[len(slots) - 1 :]
    elif len(paths) > len(slots):
        raise InputError(
            f"{command} does not expect {paths[len(slots)]!r}. Options are written key=value, and a pattern of shards "
            "goes in quotes."
        )
    for word in overrides[:] if command not in LISTINGS else ():
        key, _, text = word.partition("=")
        if (option := options_of(command).declared().get(key)) and not option.help.group and preset_names(key):
            values[key] = text  # Hydra would look for it in the config group of that name
            overrides.remove(word)
    # Hydra would read a model's name as a number, and quote an address with its password in an error.
    if given := [word for word in overrides if word.lstrip("+").startswith("llm.") and command == "campaign autolabel"]:
        values["llm"] = dict(word.partition(".")[2].split("=", 1) for word in given)
        overrides = [word for word in overrides if word not in given]
    # The shell takes the quotes out of classes={a:"x",b:"y"}, and bash makes classes=a:x classes=b:y of it.
    given = [word.removeprefix("classes=") for word in overrides if word.startswith("classes=")]
    if given and (all(":" in one for one in given) if given[1:] else re.fullmatch(r"\{.*\}", given[0], re.DOTALL)):
        items = [one.partition(":")[::2] for one in given] if given[1:] else DESCRIBED.findall(given[0][1:-1])
        values["classes"] = {name.strip(" '\""): text.strip(" '\"") for name, text in items}
        overrides = [word for word in overrides if not word.startswith("classes=")]
    given = [word.removeprefix("mix=") for word in overrides if word.startswith("mix=")]
    if given and all(re.fullmatch(r"\{?[^{}]*:[^{}]*\}?", one) for one in given):
        values["mix"] = _shares(given if given[1:] else given[0].strip("{}").split(","))
        overrides = [word for word in overrides if not word.startswith("mix=")]
    return values, overrides


def _shares(items: list[str]) -> dict[str, float | str]:
    """From mix={a:0.7,b:0.3}, or the mix=a:0.7 mix=b:0.3 that bash makes of it."""
    shares: dict[str, float | str] = {}
    for item in items:
        name, _, share = (text.strip(" '\"{}") for text in item.rpartition(":"))
        if not name or name in shares:
            raise InputError(f"mix= names each source once, as in mix={{a:0.7,b:0.3}}, so {item!r} does not fit.")
        shares[name] = float(share) if re.fullmatch(r"\d*\.?\d+", share) else share
    return shares


def _run_jobs(name: str, paths: dict[str, object], overrides: list[str], flags: argparse.Namespace) -> int:
    from selectkit.core.command import perform
    from selectkit.files.cells import to_json
    from selectkit.files.writing.atomic import printing

    status = 0
    for options in _options(name, paths, overrides, flags):
        if flags.json and getattr(options, "out", None) == "-":
            raise InputError("out=- and --json would share standard output. Leave one of them out.")
        result = perform(function_of(name), options)
        status = result.exit_status or status
        if not result.message:  # one of the further processes of a distributed run
            continue
        with printing():
            if flags.json:
                print(json.dumps(json.loads(to_json(result.summary()))))  # in ASCII, whatever the terminal
            else:
                from selectkit.cli.printing import print_summary

                print_summary(result.shown())
            sys.stdout.flush()
    return status


def _options(name: str, paths: dict[str, object], overrides: list[str], flags: argparse.Namespace) -> list[Options]:
    """Those of each job. With --cfg they are printed, and there is no job."""
    kind = options_of(name)
    if not (flags.cfg or flags.multirun or flags.config_dir) and (values := _plain(kind, overrides)) is not None:
        return [kind.parsed(values | paths)]
    from omegaconf import OmegaConf

    from selectkit.cli.sweeps import compose_jobs, separate_outputs

    jobs = compose_jobs(kind, overrides, paths, flags.multirun, flags.config_dir)
    separate_outputs(jobs, {"select": "selected", "score": "scored", "check": "findings"}.get(name))
    stated = [re.split(r"[.=]", word.lstrip("+"))[0] for word in overrides]
    found = [kind.among(config).stating(stated) for _, config in jobs]
    for label, config in jobs if flags.cfg else ():
        print(f"# {label}\n" * bool(label) + OmegaConf.to_yaml(config), end="")
    return [] if flags.cfg else found


def _plain(kind: type[Options], overrides: list[str]) -> dict[str, object] | None:
    """Names, counts, percentages and switches need no Hydra, which would take a third of a labelling round."""
    values: dict[str, object] = {}
    for key, _, text in (word.partition("=") for word in overrides):
        option = kind.declared().get(key)
        if option is None or option.help.group or text == "null":
            return None
        if re.fullmatch(r"[\w./-]+" if option.is_name else r"[0-9.]+%", text):
            values[key] = text
        elif re.fullmatch(r"[1-9][0-9]*|true|false", text):
            values[key] = json.loads(text)
        else:
            return None
    return values
