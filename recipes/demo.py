"""Select, check and label real text: the signatures and docstrings of Python's standard library."""

import ast
import json
import subprocess
import sys
import sysconfig
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from recipes.common import folder
from selectkit.cli.main import main as selectkit

ROWS = 1500
CLASSES = "classes=[files,text,numbers,time,network,other]"


def documented_functions() -> Iterator[dict[str, str]]:
    for path in sorted(Path(sysconfig.get_path("stdlib")).glob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.FunctionDef) and (docstring := ast.get_docstring(node)):
                summary = " ".join(docstring.split("\n\n")[0].split())
                yield {"prompt": f"{path.stem}: def {node.name}({ast.unparse(node.args)})", "response": summary}


def run(*words: object) -> None:
    print("\n$ selectkit", *words, flush=True)
    if status := selectkit(list(map(str, words))):
        sys.exit(status)


def try_the_page(campaign: Path) -> None:
    """Where nobody is at a terminal, the page is fetched once, and stopped."""
    words = ["campaign", "serve", str(campaign)]
    print("\n$ selectkit", *words, flush=True)
    with subprocess.Popen([sys.executable, "-m", "selectkit", *words, "open=false"], stdout=subprocess.PIPE) as server:
        try:
            link = server.stdout.readline().decode().strip()
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(link, timeout=30) as page:
                print(f"{link} answered with the page, of {len(page.read()):,} bytes. Run that command to label.")
        finally:
            server.terminate()


def main() -> None:
    rows, home = list(documented_functions()), folder("demo")
    train, campaign = home / "stdlib.jsonl", home / "topics"
    train.write_text("".join(json.dumps(row) + "\n" for row in rows[:: max(1, len(rows) // ROWS)][:ROWS]))
    run("select", train, "budget=12.5%", "dedupe=near", f"out={home / 'subset.jsonl'}")
    run("check", train, "report=true", f"out={home / 'findings.csv'}")
    if not campaign.exists():  # or the labels of an earlier visit are still there
        run("campaign", "start", campaign, f"data={train}", "text=response", CLASSES)
    if sys.stdin.isatty() and sys.stdout.isatty():
        run("campaign", "serve", campaign)
    else:
        try_the_page(campaign)


if __name__ == "__main__":
    main()
