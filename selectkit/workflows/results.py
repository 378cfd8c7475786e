"""The folder of a comparison, which keeps each finished run so that an interruption costs only the last."""

import csv
import io
import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from selectkit.core.errors import InputError, listing
from selectkit.core.strategy import Strategy, parameters_of
from selectkit.core.wording import plain
from selectkit.data.cells import to_json
from selectkit.data.outputs import check_output, write_text
from selectkit.data.reading import sha256
from selectkit.models.cache import digest, identity
from selectkit.workflows.dataset import FILE_OPTIONS, Config, Summary, input_files

FORMAT_VERSION = 1
# Options that choose which runs to make or where, and change no run's result.
INCIDENTAL = ("out", "strategy", "strategies", "seed", "seeds", "engine", "device", "save")

Lines = list[dict[str, Any]]


class Results:
    def __init__(self, config: Config, *more_incidental: str, writes: bool = True) -> None:
        self.writes = writes
        self.folder = Path(config["out"]).expanduser()
        self.table, self.report, self._journal = (
            self.folder / name for name in ("results.csv", "report.html", "runs.json")
        )
        for path in (self.table, self.report, self._journal):
            check_output(path, input_files(config))
        settings = {name: value for name, value in config.items() if name not in (*INCIDENTAL, *more_incidental)}
        settings |= {name: sha256(config[name]) for name in FILE_OPTIONS if config.get(name)}
        if Path(model := config.get("model", {}).get("name") or "absent").is_dir():
            settings["model files"] = digest(identity(model)).hex()
        self._settings = json.loads(to_json(settings))
        self._runs: dict[str, Lines] = self._stored()
        self.lines: Lines = []
        self.reused = 0

    def add(
        self, strategy: Strategy | None, key: tuple[Any, ...], run: Callable[[], Lines], again: bool = False
    ) -> None:
        """Make the run, unless the folder has it already."""
        name = to_json([*key, strategy and parameters_of(strategy), *_edition(strategy)])
        if name in self._runs and not again:
            self.reused += 1
        else:
            self._runs[name] = run()
            self._write(
                self._journal,
                to_json({"format_version": FORMAT_VERSION, "settings": self._settings, "runs": self._runs}),
            )
        self.lines += self._runs[name]
        writer = csv.DictWriter(text := io.StringIO(), list({column: None for line in self.lines for column in line}))
        writer.writeheader()
        writer.writerows(self.lines)
        self._write(self.table, text.getvalue())

    def finish(self, page: str) -> Summary:
        write_text(self.report, page)
        return {"reused_runs": self.reused, "results": str(self.table), "report": str(self.report)}

    def _write(self, path: Path, text: str) -> None:
        if self.writes:
            write_text(path, text)

    def _stored(self) -> dict[str, Lines]:
        if not self._journal.exists():
            return {}
        try:
            stored = json.loads(self._journal.read_bytes())
            newer, settings, runs = stored["format_version"] > FORMAT_VERSION, stored["settings"], dict(stored["runs"])
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{self._journal} is damaged, or not selectkit's. Choose another out=.") from error
        if newer:
            raise InputError(f"{self.folder} was written by a newer selectkit. Upgrade, or choose another out=.")
        if changed := [name for name, value in settings.items() if self._settings.get(name) != value]:
            raise InputError(
                f"{self.folder} holds runs with other {listing(changed)}. Choose another out=, or delete it."
            )
        return runs


def _edition(strategy: Strategy | None) -> list[str]:
    """Tells the runs of a plugin from those before its code was edited."""
    module = sys.modules.get(type(strategy).__module__)
    source = getattr(module, "__file__", None)
    return [sha256(source)] if source and not type(strategy).__module__.startswith("selectkit_plugins.") else []


def facts_of(summary: Mapping[str, Any]) -> dict[str, str]:
    """A summary as lines for a report."""
    return {name.replace("_", " "): plain(value) for name, value in summary.items() if value not in (None, [], {})}
