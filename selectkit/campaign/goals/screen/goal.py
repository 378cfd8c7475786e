"""Asking for the rows that are likeliest relevant, and saying whether one can stop."""

from dataclasses import replace

import numpy as np

from selectkit import tasks
from selectkit.campaign.goals import ranking
from selectkit.campaign.goals.base import Claims, Goal, Outlook, Question, Request
from selectkit.campaign.goals.classify import Classify
from selectkit.campaign.goals.screen import findings
from selectkit.campaign.goals.screen.reading import Reading
from selectkit.campaign.store.settings import Setup
from selectkit.columns.classes import class_key
from selectkit.core.notes import Note
from selectkit.core.options import listed
from selectkit.core.plugin import AUTO
from selectkit.core.result import Facts
from selectkit.dataset.strategies import name_and_parameters
from selectkit.errors import InputError, listing, quoted, raise_if_interrupt
from selectkit.modalities.base import Modality

CLASSES = ["relevant", "irrelevant"]
RECALL, LEAST_RECALL = 0.95, 0.5
BY_HAND = "rows that are chosen this way count as read and found, but are no evidence for a stop"


class Screen(Goal):
    panel, is_blind, is_ranked, page_round, merges, has_views = "screen", True, True, 4, True, False
    keeps_empty_rows = True
    unembedded_note = (
        "Until then words alone rank all rows in the page, and for the first batch; the next `ask` waits to embed them"
    )

    @classmethod
    def needs_all(cls, modality: Modality, labelled: float) -> bool:
        return "texts" not in modality.holds

    @classmethod
    def prepared(cls, setup: Setup) -> Setup:
        if name_and_parameters(setup.strategy)[0] != AUTO:
            raise InputError("To screen, rows come in the order of a ranking.", hint="Leave out strategy=.")
        if setup.task and not tasks.named(setup.task).exclusive:
            raise InputError(
                f"To screen, each row is relevant or not, which task={setup.task} does not allow.",
                hint="Leave out task=.",
            )
        names = [str(name) for name in listed(setup.classes)] or CLASSES
        if len(names) != 2 or class_key(names[0]) == class_key(names[1]):
            raise InputError(
                f"To screen takes two classes, the wanted one first, but classes= names {listing(names)}.",
                hint="Leave it out for relevant and irrelevant, or use goal=classify for more classes.",
            )
        if setup.like is not None and not setup.like.strip():
            raise InputError("like= is empty.", hint="Describe the rows that you want, or leave it out.")
        return replace(setup, classes=setup.classes or names, task="classification", recall=_share(setup.recall))

    @property
    def wanted(self) -> str:
        return str(listed(self.store.settings.setup.classes)[0])

    def strategy(self) -> str:
        return "screen"

    def hand_out(self, request: Request, budget: int, out: set[int], file: str) -> tuple[list[int], Facts]:
        if not self._is_ranking(request):
            ids, details = super().hand_out(request, budget, out, file)
            return ids, details | {"warning": BY_HAND}
        ids, details = self._ranked(budget, out, waits=bool(self.store.rounds.rankings()))
        self.open_round(ids, file)
        return ids, details

    def open_round(self, ids: list[int], file: str = "") -> None:
        """A batch of rows that `choose` gave for a plain request, in that order. Only such batches are evidence."""
        store = self.store
        store.add_batch(ids, file, False)
        store.rounds.add_ranking(store.revision(), len(store))

    def choose(self, request: Request, budget: int, out: set[int]) -> tuple[list[int], Facts]:
        if not self._is_ranking(request):
            return Classify(self.store).choose(request, budget, out)
        return self._ranked(budget, out, waits=False)

    def _ranked(self, budget: int, out: set[int], waits: bool) -> tuple[list[int], Facts]:
        store, examples = self.store, ranking.examples_of(self.store, self.wanted, None)
        if like := store.settings.setup.like:  # it was embedded at the start, and a picture's file may have gone since
            examples = replace(examples, text=like, vector=ranking.class_vector(store, self.wanted))
        order = ranking.in_order(store, np.delete(np.arange(len(store)), list(out)), examples, waits)
        return order[:budget].tolist(), {"strategy": self.strategy(), "classes": listed(store.settings.setup.classes)}

    def progress(self) -> str:
        reading = Reading(self.store)
        read, found = len(reading.decided), sum(reading.decided.values())
        return f"{read:,} of {read + len(reading.unread):,} rows are read, and {found:,} labelled {reading.wanted}"

    def decided(self) -> dict[int, bool]:
        return Reading(self.store).decided

    def loose_end(self) -> tuple[str, ...]:
        """Whether one matters depends on the claim, so the outlook names it."""
        return ()

    def update(self, *, fully: bool = False) -> list[Note]:
        try:
            ranking.prepare(self.store)
        except Exception as error:
            raise_if_interrupt(error)
            return [Note("unprepared", "the ranking could not be prepared: {cause}", cause=str(error) or repr(error))]
        return []

    def outlook(self, question: Question) -> Outlook:
        question.refuse()
        found = findings.Findings(self.store)
        claims = Claims(
            advice=found.advice(), audit=None, by_class=[], confusions=[], trend=[], screening=found.facts()
        )
        return Outlook(claims, found.step(), found.notes(), is_reached=found.can_stop)

    def _is_ranking(self, request: Request) -> bool:
        """Another description is a search: a poor one gives fewer relevant rows than chance, and so a false stop."""
        return (
            not (request.audit or request.strategy or request.head)
            and request.like in (None, self.store.settings.setup.like)
            and (request.find is None or self.store.classes().find(request.find) == self.wanted)
        )


def _share(recall: float | str | None) -> float:
    """95%, 95 and 0.95 are the same."""
    text = str(RECALL if recall is None else recall).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = 0
    share = round(number / 100, 12) if text.endswith("%") or number > 1 else number
    if not LEAST_RECALL <= share <= 1:
        raise InputError(
            f"recall= is the share of the relevant rows to find, from 50% to 100%, not {quoted(recall)}.",
            hint="Write it as 95% or 0.95.",
        )
    return share
