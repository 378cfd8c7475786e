"""Choose an eighth of a real prompt-and-response set: signatures and docstrings from Python's standard library."""

import ast
import json
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from recipes.common import folder
from selectkit.cli.main import main as selectkit

ROWS = 2000


def documented_functions() -> Iterator[dict[str, str]]:
    for path in sorted(Path(sysconfig.get_path("stdlib")).glob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.FunctionDef) and (docstring := ast.get_docstring(node)):
                summary = " ".join(docstring.split("\n\n")[0].split())
                yield {"prompt": f"{path.stem}: def {node.name}({ast.unparse(node.args)})", "response": summary}


def main() -> int:
    rows = list(documented_functions())
    train, subset = folder("demo") / "stdlib.jsonl", folder("demo") / "subset.jsonl"
    train.write_text("".join(json.dumps(row) + "\n" for row in rows[:: max(1, len(rows) // ROWS)][:ROWS]))
    command = [
        "select",
        str(train),
        "budget=12.5%",
        "strategy=low_rank_sensitivity",
        "model=distilgpt2",
        f"out={subset}",
    ]
    print("$ selectkit", *command, flush=True)
    return selectkit(command)


if __name__ == "__main__":
    sys.exit(main())
