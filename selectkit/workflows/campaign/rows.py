"""`campaign start` and `campaign add`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from selectkit.core.errors import InputError
from selectkit.core.registry import AUTO
from selectkit.core.strategy import parameters_of
from selectkit.core.targets import Task
from selectkit.data.campaign_store import Store, created, database_of, opened, refuse_existing
from selectkit.data.cells import is_blank, to_text
from selectkit.data.labels import read_labels
from selectkit.data.layout import Layout
from selectkit.data.outputs import check_output
from selectkit.data.reading import sha256
from selectkit.data.table import Records, Table
from selectkit.models.cache import digest
from selectkit.models.heads import head_settings
from selectkit.models.tfidf import Tfidf
from selectkit.numerics.blocks import Matrix
from selectkit.workflows.campaign.state import spelling_of
from selectkit.workflows.campaign.status import measure
from selectkit.workflows.choosing import check_needs, configured
from selectkit.workflows.dataset import Config, Dataset, Summary, read_table
from selectkit.workflows.learner import DEFAULT, loop_offers


def start(config: Config) -> Summary:
    path = database_of(config["campaign"])
    refuse_existing(path)
    check_output(path, [])
    table = read_table(config["data"], config)
    config = {**config, "target": config["target"] or table.lookup("label")}
    if isinstance(config["classes"], str):
        config["classes"] = [config["classes"]]
    data = Dataset(table, config)
    task: Task = config["task"] or "classification"
    labels: list[Any] = []
    if data.target:
        task, labels = read_labels(table, data.target, config["task"], complete=False)
    parameters = dict(config["strategy"])
    name = DEFAULT if (name := parameters.pop("name")) == AUTO else name
    strategy = configured(name, parameters, config)
    check_needs(strategy, loop_offers(task))
    head_settings(config["head"])
    features = data.features
    with created(path) as store:
        store.set("config", {**config, "strategy": {"name": name, **parameters_of(strategy)}})
        store.set("task", task)
        store.set("layout", asdict(data.layout))
        store.set("decimal", table.decimal)
        if isinstance(data.embedder, Tfidf) and data.embedder.fit:
            store.set("tfidf", data.embedder.dump())
        _store(store, table, features, data.target, labels, config["data"])
    with opened(config["campaign"]) as store:
        measure(store)
        found = {"labeled": len(store.labels()), "task": task, "strategy": name}
    return {"message": f"Started the campaign {config['campaign']}.", **data.summary(), "target": data.target, **found}


def add(options: Config) -> Summary:
    with opened(options["campaign"]) as store:
        table, config = read_table(options["data"], options), store.get("config")
        target = table.find(options["target"]) if options["target"] else table.lookup(config["target"] or "label")
        labels = read_labels(table, target, store.get("task"), complete=False)[1] if target else []
        _refuse_repeat(store, table, options["data"])
        features = _features(store, table, options)
        with store.transaction():
            _refuse_repeat(store, table, options["data"])
            first = _store(store, table, features, target, labels, options["data"])
        measure(store)
        message = f"Added {len(table):,} rows, with the ids from {first}."
        return {"message": message, "rows": len(store), "labeled": len(store.labels()), "notes": table.notes}


def _refuse_repeat(store: Store, table: Table, path: str) -> None:
    """The same file, or one that has grown since, would have every old row labelled twice."""
    columns = [column for column in store.get("columns") if table.lookup(column)]
    stored = {digest([to_text(row.get(name)) for name in columns]) for row in store.rows(range(len(store)))}
    spelled = list(map(table.find, columns))
    repeats = sum(digest([to_text(row.get(name)) for name in spelled]) in stored for row in table.rows())
    if sha256(path) in [known for *_, known in store.sources()] or (columns and repeats >= 0.9 * len(store)):
        raise InputError(
            f"{repeats:,} of the {len(table):,} rows of {path} are in the campaign already. Add only the new ones."
        )


def _features(store: Store, table: Table, options: Config) -> Matrix:
    """New rows in the space of the first file's, whose encoding is fitted again from the stored rows."""
    config, layout, stored = store.get("config"), Layout(**store.get("layout")), store.features()
    if bool(config["embeddings"]) != bool(options["embeddings"]):
        started = (
            "with embeddings=, so new rows need" if config["embeddings"] else "without embeddings=, so new rows take no"
        )
        raise InputError(f"The campaign was started {started} embeddings= of their own.")
    config |= {"target": None, "embeddings": options["embeddings"], "device": options["device"]}
    own = layout.applied_to(table)
    if options["embeddings"]:
        features = Dataset(table, config, layout=own).features
        if features.shape[1] != stored.shape[1]:
            raise InputError(
                f"{options['embeddings']} has {features.shape[1]} columns, but the campaign {stored.shape[1]}."
            )
        return features
    _, count, path, _ = store.sources()[0]
    first = Dataset(Records(path, list(store.rows(range(count))), store.get("decimal")), config, layout=layout)
    first.features = stored[:count]
    if isinstance(first.embedder, Tfidf) and (fit := store.get("tfidf")):
        first.embedder.restore(fit)
    return first.features_of(table)


def _store(store: Store, table: Table, features: Matrix, target: str | None, labels: list[Any], path: str) -> int:
    columns = store.get("columns") or []
    spelled = {table.lookup(column): column for column in columns}
    names = {name: spelled.get(name, name) for name in table.columns if name != target}
    store.set("columns", list(dict.fromkeys([*columns, *names.values()])))
    rows = ({names[name]: cell for name, cell in row.items() if name != target} for row in table.rows())
    first = store.add_rows(rows, features, str(Path(path).expanduser().resolve()), sha256(path))
    spelling = spelling_of(store, ".")
    spelling.skip = ""  # in a data file, the word is a class like any other
    store.add_answers({id: spelling(label) for id, label in enumerate(labels, first) if not is_blank(label)}, path)
    return first
