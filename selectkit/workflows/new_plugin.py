"""`selectkit new-plugin`: a package with one working strategy, to edit."""

import keyword
import re
from importlib import resources
from pathlib import Path
from string import Template

from selectkit.core import registry
from selectkit.core.errors import InputError
from selectkit.data.outputs import replacing
from selectkit.workflows.dataset import Config, Summary


def run(config: Config) -> Summary:
    name = (config["name"] or "").replace("-", "_")
    kind = name.title().replace("_", "")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name) or keyword.iskeyword(kind) or name in ("null", "plugins"):
        raise InputError("Name the strategy in lower-case letters, digits and underscores, as in my_strategy.")
    if name in (registry.AUTO, *registry.names()):
        raise InputError(f"The strategy name {name!r} is taken. Choose another.")
    folder = Path(config["out"] or name).expanduser()
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists already. Choose another name, or a folder with out=.")
    values = {"name": name, "kind": kind, "module": f"selectkit_{name}", "dashed": name.replace("_", "-")}
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "strategy.py": f"selectkit_{name}.py",
        "test.py": f"tests/test_{name}.py",
    }
    templates = resources.files("selectkit.workflows") / "templates" / "plugin"
    with replacing(*(folder / target for target in files.values())) as opened:
        for template, file in zip(files, opened, strict=True):
            file.write(
                Template((templates / f"{template}.txt").read_text(encoding="utf-8")).substitute(values).encode()
            )
    return {
        "message": f"Wrote the plugin {name}.",
        "out": str(folder),
        "edit": str(folder / files["strategy.py"]),
        "next": f"pip install -e {folder.resolve()} && selectkit strategies {name}",
    }
