"""`selectkit select`: a file in, and the chosen rows out, with a record of the choice."""

from pathlib import Path

from selectkit.core.errors import InputError
from selectkit.core.strategy import name_of, parameters_of
from selectkit.core.version import __version__
from selectkit.data.cells import to_json
from selectkit.data.outputs import check_output, replacing
from selectkit.data.reading import default_output, sha256
from selectkit.data.writing import output_format, write_rows
from selectkit.workflows.choosing import strategy_for
from selectkit.workflows.dataset import Config, Dataset, Summary, input_files, read_table
from selectkit.workflows.filters import RECORD_ENDING, RECORD_VERSION, eligible
from selectkit.workflows.overview import overview
from selectkit.workflows.picking import pick, token_budget


def run(config: Config) -> Summary:
    token_budget(config["budget"])
    data = Dataset(read_table(config["data"], config), config)
    strategy = strategy_for(data, config)
    if str(config["out"]).endswith("/"):
        raise InputError(f"out= names a file, and {config['out']} is a folder.")
    out = Path(config["out"]).expanduser() if config["out"] else default_output(config["data"], "selected")
    paths = {"out": out, "record": Path(f"{out}{RECORD_ENDING}")}
    if config["report"]:
        paths["report"] = Path(f"{out}.report.html")
    for path in paths.values():
        check_output(path, input_files(config))
    output_format(out, data.table, config["annotate"])

    allowed = eligible(data, config)
    chosen = pick(data, strategy, config["budget"], config["seed"], allowed)
    numbers = data.table.input_rows(chosen.indices).tolist()
    weights = None if chosen.weights is None else chosen.weights.tolist()
    summary = {
        "selected": len(chosen),
        "strategy": name_of(strategy),
        "details": {name: value for name, value in chosen.details.items() if name != "strategy"},
        "removed": allowed.removed,
        **data.summary(),
    }
    if weights and max(weights) > 2 * min(weights):
        summary["notes"].append("some rows were likelier than others, so train with their weights: see annotate=true")
    record = {
        "format_version": RECORD_VERSION,
        "selectkit": __version__,
        "strategy": name_of(strategy),
        "details": chosen.details,
        "config": {**config, "strategy": {**config["strategy"], "name": name_of(strategy), **parameters_of(strategy)}},
        "input": {
            "path": config["data"],
            "rows": len(data) + len(data.table.skipped),
            "sha256": sha256(config["data"]),
        },
        "taken": [] if allowed.taken is None else data.table.input_rows(allowed.taken).tolist(),
        "indices": numbers,
        "weights": weights,
    }
    texts = [to_json(record, indent=1), *([overview(data, chosen.indices, summary)] if config["report"] else [])]
    extra = (
        {"selectkit_row": numbers, "selectkit_weight": weights or [None] * len(chosen)} if config["annotate"] else {}
    )
    with replacing(*paths.values()) as (first, *others):
        write_rows(data.table, chosen.indices, out, first, extra)
        for file, text in zip(others, texts, strict=True):
            file.write(f"{text}\n".encode(errors="backslashreplace"))
    return {
        "message": f"Selected {len(chosen):,} of {len(data):,} rows.",
        **summary,
        **{name: str(path) for name, path in paths.items()},
    }
