"""Rows into a campaign: the first ones, and more."""

import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from selectkit import tasks
from selectkit.campaign import sample
from selectkit.campaign.exchange.labels import WithFormerNames
from selectkit.campaign.featurizer import Featurizer, NewRows, featurizer_of, keep_featurizer
from selectkit.campaign.goals import GOALS, goal_of
from selectkit.campaign.guess_columns import GuessColumns
from selectkit.campaign.guesses import Guesses, guesses_from, keep_guesses
from selectkit.campaign.kept_pictures import whereabouts
from selectkit.campaign.labellers import team_notes
from selectkit.campaign.merging import merger
from selectkit.campaign.pooled import Pooled, pooled, sources_meanwhile, sources_of
from selectkit.campaign.store import Store, created, database_of, opened, refuse_existing
from selectkit.campaign.store.cells import is_exact
from selectkit.campaign.store.settings import Setup
from selectkit.campaign.training import prepare
from selectkit.campaign.views import keep_texts, keep_views, stock, unembedded
from selectkit.campaign.votes import UNNAMED
from selectkit.columns.classes import Classes
from selectkit.columns.finding_labels import marker_in
from selectkit.columns.guessed import task_of_guesses
from selectkit.columns.labels import votes_of
from selectkit.columns.layout import Columns
from selectkit.columns.targets import spelled, with_votes
from selectkit.columns.tools import Vote, annotators_own, are_of_a_team, by_name, label_column
from selectkit.core.notes import Note, sentences
from selectkit.core.options import File, Names, listed
from selectkit.core.plugin import AUTO, name_of, parameters_of
from selectkit.core.result import Facts, Result
from selectkit.dataset.class_names import class_vectors
from selectkit.dataset.pools import Dataset, Read, Vectors
from selectkit.dataset.strategies import name_and_parameters, strategy_for
from selectkit.engines.progress import progress
from selectkit.errors import InputError, needing_room
from selectkit.files.readers.npy import ArrayTable
from selectkit.files.table import Table
from selectkit.files.writing.atomic import check_output
from selectkit.learning.learner import DEFAULT, loop_offers
from selectkit.modalities.text_views import Features
from selectkit.modalities.view_sets import ViewSet
from selectkit.models.embedders import automatic
from selectkit.models.embedders.choosing import is_list
from selectkit.models.embedders.decoding import Picture, in_threads, thumbnail
from selectkit.models.heads.choosing import head_for, is_auto
from selectkit.models.heads.fitting import task_for
from selectkit.models.heads.views import lasting_sample
from selectkit.tasks import Label

SIDE = 384  # of a thumbnail, in pixels

Named = Names | Mapping[str, str]
Source = tuple[int, str, str]
Thumbnails = Iterable[tuple[bytes, bytes]]  # digests and JPEG files


class Later(NamedTuple):
    """Of rows that come without most of their features."""

    embedded: np.ndarray
    pictures: list[list[str]]  # the whereabouts of each


@dataclass(frozen=True, kw_only=True)
class Merged(Result):
    merged: int | None = None  # the rows that became copies of a record
    copies: list[Facts] | None = None  # each with its `id`, the id that it went `into`, and `by` what

    def shown(self) -> Facts:
        """A note gives the first few copies."""
        return {name: value for name, value in super().shown().items() if name != "copies"}


@dataclass(frozen=True, kw_only=True)
class Started(Merged, Read):
    target: str | None = field()
    labeled: int
    model_labelled: int | None = None  # of those that are labelled
    unusable_guesses: int | None = None
    task: str
    strategy: str


@dataclass(frozen=True, kw_only=True)
class Added(Merged):
    format: str
    unread: list[str]
    rows: int
    labeled: int
    model_labelled: int | None = None  # of those that are labelled
    unusable_guesses: int | None = None  # among the new rows


def start(folder: File | None, table: Table, setup: Setup, guidelines: str = "") -> Started:
    refuse_existing(path := database_of(folder))
    check_output(path, [])
    goal = GOALS[setup.goal]
    setup = goal.prepared(setup)
    table = given = pooled(table, as_records=goal.merges)
    target = spelled(setup.target) or marker_in(table)
    table = GuessColumns.within(with_votes(table, target), setup)
    guess = GuessColumns.of(table, setup)
    classes_given = dict(setup.classes) if isinstance(setup.classes, Mapping) else listed(setup.classes)
    setup = replace(setup, target=guess.other_than(label_column(table, target), target), classes=classes_given or None)
    columns = replace(Columns.of(setup), task=setup.task or "classification")  # so two texts are a pair to label
    data = Dataset.of(table, columns, Vectors.of(setup), several=goal.has_views, aside=guess.aside)
    guess.check_unread(data)
    if isinstance(given, Pooled):
        given.check_each_has(data.layout.used)
    data.account_for_labels(data.target)
    classes = (Classes.deciding if setup.takes_decisions else Classes)(listed(setup.classes))
    asked = task_for(setup.head, setup.task)
    task, labels = tasks.named(asked or tasks.CLASSIFICATION), list[list[Vote]]()
    if data.target:
        task, labels = votes_of(data.table, data.target, asked, classes=classes)
    if guess.labels and not asked and not any(labels):
        task = task_of_guesses(data.table, guess.labels, classes)
    if data.target or guess.labels:
        task_for(setup.head, task.name)  # refuses an estimator of another kind
    guesses = guesses_from(data.table, setup, task, classes)
    guess.check_usable(data.table, guesses, task, classes)
    strategy = strategy_for(setup.strategy, DEFAULT, loop_offers(task), setup.head)
    name = name_and_parameters(setup.strategy)[0]
    name = name if isinstance(name, str) and name != AUTO else name_of(strategy)
    setup = replace(setup, head=head_for(setup.head, setup.trainer, strategy))
    _check_storable(setup.head)
    labelled = _share_labelled(data, labels, guesses)
    size = sample.size_for(data, setup, len(data), goal.needs_all(data.modality, labelled))
    ahead_of_need = lasting_sample(len(data), size if goal.trains else sample.PROBE)
    data, later = _deferred(data, ahead_of_need) if size and sample.can_wait(data) else (data, None)
    featurizer, named = Featurizer.of(data), _class_features(data, setup.classes)
    if setup.like is not None:
        named[str(listed(setup.classes)[0])] = featurizer.vector_like(setup.like, setup.device).tolist()
    views = data.views(words=task.has_classes and not task.exclusive)
    ahead, embedder = (
        _ahead(setup, views.set),
        automatic.resolved(setup.embedder, data.embedder, bool(featurizer.embedder)),
    )
    setup = replace(setup, embedder=views.set.choice() if is_list(embedder) else embedder)
    with _thumbnails(data.pictures) as small, created(path, len(data) * featurizer.width) as store:
        settings = store.settings
        settings.setup = replace(setup, strategy={"name": name, **parameters_of(strategy)})
        settings.task, settings.layout, settings.decimal = task, data.layout, table.decimal
        settings.class_features, settings.guidelines = named, guidelines
        settings.sample = size
        keep_featurizer(store, featurizer)
        keep_views(store, views.set, ahead, views.notes)
        merges = _are_records(store, data) and setup.merge
        _store(store, data, sources_meanwhile(given, data.modality), data.target, labels, guesses, small, merges, later)
        _keep_coding(store, classes)
    with opened(folder) as store:
        read = data.read(f"Started the campaign {folder}.", {"features"})
        _get_ready(store)
        notes = sentences([*views.notes, *goal_of(store).sample_notes()])
        read = replace(read, target=data.target, notes=read.notes + notes)
        return Started(
            **vars(read) | _merged(store, {}, merges),
            labeled=len(store.labels()),
            model_labelled=len(store.model_labelled()) or None,
            unusable_guesses=len(guesses.unusable) or None,
            task=task.name,
            strategy=goal_of(store).strategy(),
        )


def add(
    store: Store, table: Table, where: Names, given: NewRows, more_classes: Named = None, merge: bool | None = None
) -> Added:
    table = inputs = pooled(table, as_records=goal_of(store).merges, known=store.settings.columns)
    target = spelled(where) or marker_in(table)
    first_target, featurizer, size = spelled(store.settings.setup.target), featurizer_of(store), len(store)
    if featurizer.given and not given.embeddings:
        raise InputError("The campaign was started with embeddings=, so new rows need embeddings= of their own.")
    table = with_votes(table, target or first_target, needed=bool(target))
    table, classes = featurizer.table(table), store.classes(listed(more_classes))
    table = GuessColumns.within(table, setup := store.settings.setup)
    usual = None if target or not first_target else table.lookup(first_target)
    found = usual or label_column(table, target)
    found = found if target or found not in store.settings.columns else table.lookup("label")
    guess = GuessColumns.of(table, setup, needed=False)
    target = guess.other_than(found, target)
    data = replace(featurizer.dataset(table, given, target, bool(store.settings.views)), aside=guess.aside)
    table = data.table  # less the pictures that were passed over
    labels = votes_of(table, target, store.settings.task, classes=classes)[1] if target else []
    if where and (late := _late_labels(store, data, str(target), labels, classes, more_classes)):
        return late
    guesses = guesses_from(table, setup, store.settings.task, WithFormerNames(classes, store.former_names()))
    data.account_for_labels(target)
    sources, expects_copies = sources_of(inputs, data.modality), _are_records(store, data)
    merges = expects_copies and (setup.merge if merge is None else merge)
    repeats = _check_repeats(store, data, sources, expects_copies)
    labelled = _share_labelled(data, labels, guesses)
    wanted = sample.size_for(data, setup, size + len(data), goal_of(store).needs_all(data.modality, labelled))
    can_wait = sample.can_wait(data) and (0 < wanted < len(data) or unembedded(store))
    data, later = _deferred(data, lasting_sample(len(data), sample.PROBE)) if can_wait else (data, None)
    named = _class_features(featurizer.featurized(data), more_classes)
    with _thumbnails(data.pictures) as small, store.transaction():
        if len(store) != size:  # another command has added rows meanwhile
            repeats = _check_repeats(store, data, sources, expects_copies)
        copies = store.copies.merged()
        first = _store(store, data, sources, target, labels, guesses, small, merges, later)
        store.settings.sample = wanted or store.settings.sample
        if store.settings.sample:  # the new rows take their share of it
            store.settings.geometry = None
        known = store.settings.class_features
        store.settings.class_features = known | named if isinstance(more_classes, Mapping) else named | known
        _keep_coding(store, classes)
        _keep_classes(store, more_classes)
    _get_ready(store)
    read = data.read(f"Added {len(table):,} rows, with the ids from {first}.", {"features"})
    return Added(
        message=read.message,
        format=read.format,
        unread=read.unread,
        rows=len(store),
        labeled=len(store.labels()),
        model_labelled=len(store.model_labelled()) or None,
        unusable_guesses=len(guesses.unusable) or None,
        notes=read.notes + sentences([*repeats, *goal_of(store).sample_notes()]),
        **_merged(store, copies, merges),
    )


def _share_labelled(data: Dataset, votes: list[list[Vote]], guesses: Guesses) -> float:
    """By a person or by a model."""
    return len({row for row, cast in enumerate(votes) if cast}.union(guesses.labels)) / len(data)


def _deferred(data: Dataset, rows: np.ndarray) -> tuple[Dataset, Later]:
    """Only these rows are embedded now, and the pictures that could not be found again."""
    found = list(map(whereabouts, data.pictures))
    rows = np.union1d(rows, np.flatnonzero([one is None for one in found]))
    return replace(data, view=data.view.at(rows)), Later(rows, [one or [] for one in found])


def _get_ready(store: Store) -> None:
    if (goal := goal_of(store)).trains or not store.settings.sample:
        stock(store)
        prepare(store)
    goal.update()


def _late_labels(
    store: Store, data: Dataset, target: str, votes: list[list[Vote]], classes: Classes, more_classes: Named
) -> Added | None:
    """Of a file that is in the campaign already, for those of its rows that have no answer."""
    same = (len(data), data.modality.source_digest())
    first = next((first for first, count, _, digest in store.sources() if (count, digest) == same), None)
    if first is None or target in data.layout.used:
        return None
    with store.transaction():
        known, merged = store.answers(), store.copies.merged()
        if not (new := {id: cast for id, cast in enumerate(votes, first) if cast and merged.get(id, id) not in known}):
            return None
        _take_labels(store, data.table, new)
        _keep_coding(store, classes)
        _keep_classes(store, more_classes)
    goal_of(store).update()
    return Added(
        message=f"The rows are in the campaign already, and {len(new):,} of them took their labels from {target}.",
        format=data.modality.format,
        unread=[],
        rows=len(store),
        labeled=len(store.labels()),
        notes=sentences(data.table.notes),
    )


def _ahead(setup: Setup, views: ViewSet) -> list[str]:
    """The views worth embedding before labels ask for them: auto's, and those that come with the features.

    A model that the user names may be a large one, and waits until it has won.
    """
    first = views.lenses[views.names[0]].model
    wanted = [name for name, lens in views.lenses.items() if lens.model == first or automatic.is_auto(setup.embedder)]
    return wanted if is_auto(setup.head) else []


def _check_storable(head: object) -> None:
    try:
        json.dumps(head, allow_nan=False, default=np.generic.item)
    except (TypeError, ValueError):
        raise InputError(
            "A campaign stores its head by name, with texts and finite numbers for parameters. "
            "Pass head='module:Class', or head={'name': 'module:Class', 'C': 10}."
        ) from None


def _keep_coding(store: Store, classes: Classes) -> None:
    if classes.codes or classes.minus_one_is_open:
        store.settings.coding = {"codes": classes.codes, "minus_one_is_open": classes.minus_one_is_open}


def _keep_classes(store: Store, named: Named) -> None:
    """The page offers them from now on, with the descriptions that were given."""
    if not store.settings.task.has_classes:
        return
    former, said = store.former_names(), named if isinstance(named, Mapping) else {}
    if described := {former.get(given, given): said.get(given) for given in listed(named)}:
        store.settings.roster = store.roster(described).described(described)


def _class_features(data: Dataset, classes: Named) -> dict[str, list[float]]:
    return {name: vector.tolist() for name, vector in class_vectors(data, classes).items()}


def _check_repeats(store: Store, data: Dataset, sources: Sequence[Source], expects_copies: bool) -> list[Note]:
    """A search that was run again repeats most of its records. But the very same file would be counted twice."""
    known = {digest for *_, digest in store.sources()}
    if (expects_copies or len(sources) > 1) and (again := [path for _, path, digest in sources if digest in known]):
        raise InputError(f"{again[0]} is in the campaign already. Leave it out.")
    return [] if expects_copies else data.modality.check_repeats(store, store.settings.columns)


def _are_records(store: Store, data: Dataset) -> bool:
    return goal_of(store).merges and merger.can_merge(data.table, data.layout.used)


def _merged(store: Store, before: Mapping[int, int], merges: bool) -> dict[str, Any]:
    new = [{"id": row, "into": record, "by": by} for row, record, by in store.copies.listed() if row not in before]
    return {"merged": len(new), "copies": new} if merges else {}


def _store(
    store: Store,
    data: Dataset,
    sources: Iterable[Source],
    target: str | None,
    votes: list[list[Vote]],
    guesses: Guesses,
    small: Thumbnails,
    merges: bool,
    later: Later | None,
) -> int:
    table, columns = data.table, store.settings.columns
    left_out = {target, *annotators_own(table)} - {*data.layout.used}
    known = {table.lookup(column): column for column in columns} | data.modality.renamed_to(store.settings.layout)
    names = {name: known.get(name, name) for name in table.columns if name not in left_out}
    store.settings.columns = list(dict.fromkeys([*columns, *names.values()]))
    rows = (
        {names[name]: cell for name, cell in row.items() if name not in left_out} for row in data.modality.plain_rows()
    )
    embedded = later.embedded if later else np.arange(len(table))
    is_in_line = len(embedded) == len(table) and not unembedded(store)
    own = table.matrix if isinstance(table, ArrayTable) and [*names.values()] == table.columns else None
    is_its_features = own is not None and is_in_line and data.features is own and is_exact(own)
    first = store.add_rows(
        data.features.dtype if is_its_features else rows, data.features if is_in_line else None, sources
    )
    if not is_in_line:
        store.settings.is_deferring = True
        store.view_rows.put_vectors(Features.kind, dict(zip((first + embedded).tolist(), data.features, strict=True)))
    if not isinstance(table, ArrayTable):
        store.originals.add(first, map(table.original, range(len(table))))
    if merges:
        merger.merge(store, first, table.notes)
    store.add_pictures(first, small)
    if later and later.pictures:
        store.view_rows.add_texts(first, later.pictures)
    else:
        keep_texts(store, first, data.modality, is_deferred=bool(later))
    if hidden := GuessColumns.of(table, store.settings.setup, needed=False).telltale(data, guesses, target):
        store.settings.telltale = list(dict.fromkeys([*store.settings.telltale, *(names.get(c, c) for c in hidden)]))
    keep_guesses(store, guesses, table.path or table.name, first)
    _take_labels(store, table, {id: cast for id, cast in enumerate(votes, first) if cast})
    return first


def _take_labels(store: Store, table: Table, votes: Mapping[int, list[Vote]]) -> None:
    votes = merger.on_records(store, votes, table.notes)
    is_team, answers = are_of_a_team(table, list(votes.values())), dict[str, dict[int, Label]]()
    for id, cast in votes.items():
        if is_team:
            for label, by in by_name(cast):
                answers.setdefault(by, {})[id] = label
        elif len({vote.cell for vote in cast}) == 1:
            answers.setdefault(UNNAMED, {})[id] = cast[0].cell
        else:
            raise InputError(f"{table.name} has rows with several labels that differ. Leave out annotator=none.")
    for labeller, given in answers.items():
        store.add_answers(given, table.path or table.name, labeller=labeller)
    if is_team and answers:
        store.settings.came_tied += [row for row in store.ties() if row in votes]
        table.notes.take(team_notes(store, answers, votes))


@contextmanager
def _thumbnails(pictures: Sequence[Picture]) -> Iterator[Thumbnails]:
    """They wait in a file, so that they neither fill the memory nor are made under the campaign's lock."""
    with needing_room(), tempfile.TemporaryFile() as spool:
        sizes = []
        with progress("Making thumbnails", len(pictures)) as advance:
            for jpeg in in_threads(lambda picture: thumbnail(picture, SIDE), pictures):
                sizes.append(spool.write(jpeg))
                advance(1)
        spool.seek(0)
        yield ((picture.key, spool.read(size)) for picture, size in zip(pictures, sizes, strict=True))
