"""Print pip constraints that hold each dependency to the lowest release series that pyproject.toml allows.

`make test-lowest` installs them. torch keeps its pin from constraints.txt, so that a CPU build at hand is used.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def lowest(requirement: str) -> str:
    """`numpy>=2.2,<3` gives `numpy==2.2.*`: first releases of a series are often withdrawn."""
    floor = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml gives no lowest version for {requirement}")
    name, version = floor.groups()
    return f"{name}=={version if '.' in version else version + '.0'}.*"


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    required = project["dependencies"] + extras["llm"] + extras["ray"]
    print(*(lowest(each) for each in required if not each.startswith("torch>")), sep="\n")
    print(*re.findall(r"^torch==.*", (ROOT / "constraints.txt").read_text(), re.MULTILINE))
