"""The goal of a good model from few labels: ask for what teaches most, until more labels no longer help."""

import json
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from selectkit.campaign.audits import cautions
from selectkit.campaign.goals import trend
from selectkit.campaign.goals.base import Claims, Goal, Outlook, Question, Request
from selectkit.campaign.goals.catches import Catch, latest_catch
from selectkit.campaign.goals.hunting import hunt
from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.mending import checked_guesses, mending_notes
from selectkit.campaign.store import Store, as_label
from selectkit.campaign.store.history import GRID
from selectkit.campaign.store.settings import Hunt
from selectkit.campaign.training import Training
from selectkit.core.notes import Note, sentences
from selectkit.core.options import listed
from selectkit.core.result import Facts
from selectkit.errors import listing, raise_if_interrupt
from selectkit.files.table import Row
from selectkit.modalities.base import Modality
from selectkit.numerics.estimation import stratified_mean
from selectkit.tasks import Label

STEADY = 0.95  # see recipes/advice.py
SLOWING = 0.03  # a round that changes less is better spent on a scarce class
MOST_GRID = 0.1  # of the later half of the labels
ENOUGH = 5  # labels of a class, below which steady predictions say nothing about it
NOTES = {
    "unmeasured": "the labels are stored, but what they say was not measured: {cause}",
    "grid": "{count:,} labels are suggestions confirmed in the grid, which flatter the cv scores",
    "cv": "the cv scores come from rows chosen for being hard: they show a trend, and are no accuracy",
    "by_model": "{count:,} labels are a model's, and the head has learnt its mistakes too. So the cv scores show "
    "its agreement with those labels and are no accuracy, and the shares of its predictions are not the true shares",
    "unusable": "for {count:,} rows the model's answer is no label, so they have no guess",
    "no_audit": "for an unbiased accuracy, label a batch from `campaign ask audit=true`, besides those to learn from",
    "unaudited": "the audit does not cover the {count:,} rows from {path}",
}


class Signs(NamedTuple):
    """Of whether more labels help."""

    labeled: int = 0
    steadiness: float | None = None
    scarce: tuple[str, ...] = ()  # the classes that lack labels, once the predictions move little

    @classmethod
    def of(cls, measured: Row, counts: Mapping[str, int]) -> "Signs":
        change, steadiness = measured.get("prediction_change"), measured.get("steadiness")
        is_slow = (change is not None and change < SLOWING) or (steadiness or 0) >= STEADY
        scarce = tuple(name for name, count in counts.items() if is_slow and count < ENOUGH)
        return cls(measured.get("labeled", 0), steadiness, scarce)

    @property
    def say_stop(self) -> bool:
        return self.labeled >= trend.FEWEST_LABELS and (self.steadiness or 0) >= STEADY and not self.scarce


class Classify(Goal):
    panel, trains = "classify", True
    unembedded_note = "Until then `campaign predict`, find= and like= take longer, since they embed what they need"

    @classmethod
    def needs_all(cls, modality: Modality, labelled: float) -> bool:
        return labelled > 0.5

    def hand_out(self, request: Request, budget: int, out: set[int], file: str) -> tuple[list[int], Facts]:
        chosen, store = super().hand_out(request, budget, out, file), self.store
        if request.find is not None or request.like is not None:
            name = request.find and store.classes().find(request.find)
            store.settings.hunts += [Hunt(len(store.batches()), name, request.like)]
        return chosen

    def choose(self, request: Request, budget: int, out: set[int]) -> tuple[list[int], Facts]:
        store, free = self.store, np.delete(np.arange(len(self.store)), list(out))
        if request.audit:
            rng = np.random.default_rng([store.settings.setup.seed, len(out), len(free)])
            return rng.choice(free, budget, replace=False).tolist(), {}
        if wanted := {name: value for name in ("find", "like") if (value := getattr(request, name)) is not None}:
            return hunt(store, budget, free, **wanted), {"strategy": "hunt", **wanted}
        return Training(store, request.strategy, request.head).ask(budget, out)

    def progress(self) -> str:
        by_model = len(self.store.model_labelled())
        return super().progress() + f", {by_model:,} of them by a model" * bool(by_model)

    def update(self, *, fully: bool = False) -> list[Note]:
        try:
            trend.record(self.store)
            if fully:
                trend.record_audit(self.store)
        except Exception as error:
            raise_if_interrupt(error)
            return [_note("unmeasured", cause=str(error) or type(error).__name__)]
        return []

    def outlook(self, question: Question) -> Outlook:
        question.refuse()
        measurements = self.store.measurements().values()
        # While a page is in use, labels come in faster than they are measured.
        latest, rounds = next(reversed(measurements), {}), _rounds(measurements)
        audit, notes = _audit(self.store, latest.get("audit", []))
        guess_audit, mended_audit = _audits_of_guesses(self.store, latest)
        confirmed = [told.file == GRID for told in self.store.history()]
        if any(confirmed) or rounds:
            notes.append(_note("grid", count=sum(confirmed)) if any(confirmed) else _note("cv"))
        if by_model := len(self.store.model_labelled()):
            notes = [note for note in notes if note.kind != "cv"] + [_note("by_model", count=by_model)]
            notes += mending_notes(self.store)
        if unusable := len(guesses_of(self.store).unusable):
            notes.append(_note("unusable", count=unusable))
        # Agreeing with the model does not move it.
        last, later = confirmed[int(len(confirmed) / trend.GROWTH) :], confirmed[len(confirmed) // 2 :]
        was_grid, by_class = any(last) or sum(later) > MOST_GRID * len(later), _by_class(self.store, latest)
        signs = Signs() if was_grid else Signs.of(latest, {line["class"]: line["labels"] for line in by_class})
        advice = "it takes single rows, not the grid, to see whether more labels help" if was_grid else _advice(signs)
        if audit and not was_grid and signs.labeled < trend.FEWEST_LABELS and not signs.scarce:
            advice += "; an audit's labels do not count"
        step = _step(signs, bool(audit))
        if trend.is_mending(self.store):
            advice, step = _on_mending(len(checked_guesses(self.store)), latest.get("mended", 0), bool(audit))
        if not signs.scarce and (catch := latest_catch(self.store)):
            advice, step = _on_hunting(catch)
        claims = Claims(
            advice=advice,
            audit=audit,
            guess_audit=guess_audit,
            mended_audit=mended_audit,
            by_class=list(by_class),
            confusions=[
                dict(zip(("label", "predicted", "rows"), c, strict=True)) for c in latest.get("confusions", [])
            ],
            trend=rounds,
        )
        waiting = self.store.waiting()
        is_audited = any(batch.audit and not waiting[batch.id] for batch in self.store.batches())
        return Outlook(claims, step, notes, is_reached=is_audited and step[1] != "ask")


def _note(kind: str, **fields: object) -> Note:
    return Note(kind, NOTES[kind], **fields)


def _rounds(measurements: Iterable[Row]) -> list[Facts]:
    """A measurement replaces those with as many labels or more: they were corrected, renamed or undone."""
    rounds: list[Row] = []
    for facts in measurements:
        rounds = [*(earlier for earlier in rounds if earlier["labeled"] < facts["labeled"]), facts]
    return [{key: r[key] for key in ("labeled", "prediction_change", "cv_score")} for r in rounds if r["labeled"]]


def _by_class(store: Store, latest: Row) -> list[Row]:
    """Every class that is listed or was seen. Its `labels` are those to learn from, which an audit's are not."""
    task = store.settings.task
    if not task.has_classes:
        return []
    counts = task.counts(store.labels_to_learn().values())
    measured = {name: (share, score) for name, share, score in latest.get("classes", [])}
    lines = []
    for name in dict.fromkeys([*listed(store.settings.setup.classes), *task.counts(store.labels().values())]):
        share, score = measured.get(name, (None, None))
        lines.append({"class": name, "labels": counts[name], "predicted_share": share, "cv_score": score})
    return sorted(lines, key=lambda line: (min(line["labels"], ENOUGH), line["cv_score"] or 0))


def _audit(
    store: Store,
    predictions: Iterable[tuple[int, Label]],
    whose: str = "the head",
    among: Mapping[int, Label] | None = None,
) -> tuple[Facts | None, list[Note]]:
    """Each file's rows are a stratum, because rows that were added late had fewer chances to be audited.

    The figure is about the rows that people have not labelled, or else about all that have a prediction `among` these.
    """
    labels, task = store.peoples_labels(), store.settings.task
    pairs = {row: (labels[row], as_label(guess)) for row, guess in predictions if row in labels}
    if not pairs:
        return None, [*cautions(store), _note("no_audit")]
    values = {row: task.audited(*pair) for row, pair in pairs.items()}
    trained = np.array(sorted(labels.keys() - set(store.audited())))
    samples, sizes, notes = [], [], cautions(store)
    for first, count, path, _ in store.sources():
        if sample := [value for row, value in values.items() if first <= row < first + count]:
            samples.append(np.array(sample))
            rows = (
                np.arange(first, first + count) if among is None else [r for r in among if first <= r < first + count]
            )
            sizes.append(len(np.setdiff1d(rows, trained)))
        elif among is None or any(first <= row < first + count for row in among):
            notes.append(_note("unaudited", count=count, path=path))
    known = [task.audited(labels[row], among[row]) for row in trained.tolist() if row in among] if among else []
    share = len(known) / (len(known) + sum(sizes))
    mean, low, high = (
        (1 - share) * one + share * sum(known) / max(len(known), 1) for one in stratified_mean(samples, sizes)
    )
    figure = {task.audit_metric: mean, "low": max(low, 0.0), "high": high, "confidence": 0.95, "rows": len(pairs)}
    return {"of": whose} | figure | ({"warning": "; ".join(sentences(notes))} if notes else {}), notes


def _audits_of_guesses(store: Store, latest: Row) -> tuple[Facts | None, Facts | None]:
    """The guess's figure, and that of the mended labels if any were. Both are about the rows that have a guess."""
    guesses = store.guesses()
    given = {row: guesses[row] for row in store.audited() if row in guesses}
    if not given:
        return None, None
    mended = given | dict(latest.get("audit_mended", []))
    return (
        _audit(store, given.items(), "the guess", guesses)[0],
        _audit(store, mended.items(), "the mended labels", guesses | store.peoples_labels())[0]
        if latest.get("mended")
        else None,
    )


def _advice(signs: Signs) -> str:
    if scarce := signs.scarce:
        verb = "has" if len(scarce) == 1 else "have"
        return f"more labels still help: {listing(scarce, 3)} {verb} fewer than {ENOUGH}"
    if signs.steadiness is None:
        wanted = f"{trend.FEWEST_LABELS} labels" if signs.labeled < trend.FEWEST_LABELS else "another round of labels"
        return f"it takes {wanted} to see whether more still help"
    if not signs.steadiness:
        return "more labels may still help: the predictions have not begun to settle"
    verdict = "are unlikely to help much" if signs.say_stop else "may still help"
    return f"more labels {verdict}: half of them gave predictions that were {int(100 * signs.steadiness)}% the same"


def _on_mending(checked: int, mended: int, is_audited: bool) -> tuple[str, tuple[str, ...]]:
    """The advice, and the next step."""
    advice = "people's labels show when the guess is wrong"
    advice += f": {checked:,} of them have mended {mended:,} other guesses" if checked else ", and there are none yet"
    if checked < trend.FEWEST_LABELS:
        return advice, ("label more rows", "ask")
    return advice, ("take the mended labels", "predict") if is_audited else (
        "measure the accuracy",
        "ask",
        "audit=true",
    )


def _on_hunting(catch: Catch) -> tuple[str, tuple[str, ...]]:
    advice = f"the hunt still finds rows: {catch.found:,} of its last {catch.among:,} were {catch.name}"
    ways = (f"{way}={_as_value(value)}" for way in ("find", "like") if (value := getattr(catch.hunt, way)))
    return f"{advice}; only a campaign with goal=screen can say when nearly all are found", ("hunt on", "ask", *ways)


def _step(signs: Signs, is_audited: bool) -> tuple[str, ...]:
    if signs.scarce:
        return "hunt for the rarest class", "ask", f"find={_as_value(signs.scarce[0])}"
    if not signs.say_stop:
        return "label more rows", "ask"
    return ("take the model", "model") if is_audited else ("measure the accuracy", "ask", "audit=true")


def _as_value(name: str) -> str:
    """Quoted where the command line would read a list or a sweep into it."""
    return name if name.replace("_", "").isalnum() else json.dumps(name, ensure_ascii=False)
