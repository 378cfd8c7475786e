"""What a run of `autolabel` has got, and what a dry run would send."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from statistics import fmean

from selectkit.campaign.autolabel.prompt import BYTES_A_TOKEN, TOKENS_A_PICTURE, Prompt, Question
from selectkit.core.notes import Note, sentences
from selectkit.core.result import Facts, Result
from selectkit.errors import listing
from selectkit.models.remote import Reply, Server
from selectkit.tasks import Label

LATEST, MOST_UNUSABLE = 20, 18
SAMPLE = 200  # rows whose tokens are estimated
NOTES = {
    "resumed": "this goes on with a run that was cut short, whose {count:,} requests count towards the budget",
    "estimate": f"the tokens are an estimate, at {BYTES_A_TOKEN} bytes each and {TOKENS_A_PICTURE} a picture",
    "unusable": "answers that are no label are not asked for again: {answers}",
    "failed": "failed requests count towards the budget, unless their status is 429: {causes:3}",
    "lost": "{count:,} rows were sent and have no answer; a later run may ask for them again",
    "shortened": "{count:,} rows were sent without their middles: longest= sends more of them",
    "one_answer": "the model gave every row the same label: try another model, or describe the classes",
    "exhausted": "no row is left to ask for: each has a label or a model's answer, or is out with a person",
    "unchecked": "only people's labels of random rows tell how often the model is right; `undo` takes the run back",
    "unencrypted": "with http://, the rows and any key cross the network unencrypted",
}


@dataclass(frozen=True, kw_only=True)
class Autolabelled(Result):
    url: str
    model: str
    requests: int  # that this command sent
    new: int | None = None  # labels
    unusable: int | None = None
    failed: int | None = None  # requests
    rounds: int | None = None
    classes: dict[str, int] | None = None
    tokens: Facts | None = None
    labeled: int | None = None
    planned: int | None = None  # the requests of a dry run
    request: Facts | None = None  # the first of them

    def shown(self) -> Facts:
        """A line for each message of the request."""
        facts, request = self.summary(), dict(self.request or {})
        if not isinstance(messages := request.pop("messages", None), list):
            return facts
        texts = (one["content"] if isinstance(one["content"], str) else "(a picture)" for one in messages)
        lines = {f"{at} {one['role']}": text for at, (one, text) in enumerate(zip(messages, texts, strict=True), 1)}
        return facts | {"request": request} | lines


def previewed(server: Server, prompt: Prompt, rows: Sequence[int], count: int, earlier: int) -> Autolabelled:
    questions = [prompt.about(row) for row in rows[:SAMPLE]]
    each = round(fmean(one.tokens for one in questions)) if rows else 0
    return Autolabelled(
        message=f"Sent nothing. A run would send up to {count:,} requests.",
        url=server.address,
        model=server.model,
        requests=0,
        planned=count,
        tokens={"each_request": each, "input": each * count, "most_output": server.max_tokens * count},
        request=server.request(questions[0].messages) if rows else None,
        notes=sentences([_note("estimate" if rows else "exhausted"), *_cautions(server, earlier)]),
    )


@dataclass
class Tally:
    server: Server
    earlier: int  # requests of the same run
    requests: int = 0
    rounds: int = 0
    answers: dict[int, Label] = field(default_factory=dict)
    unusable: Counter[str] = field(default_factory=Counter)
    shortened: set[int] = field(default_factory=set)
    tokens: list[tuple[int, int]] = field(default_factory=list)
    has_cut: bool = False

    def sent(self, row: int, question: Question) -> None:
        self.requests += 1
        self.shortened.update([row] * question.is_shortened)

    def answered(self, row: int, reply: Reply, label: Label) -> None:
        self.answers[row] = label
        self.tokens += filter(None, [reply.tokens])
        if label is None:
            self.has_cut |= reply.is_cut
            self.unusable[repr(self.server.quoted(reply.text, 60)) + " (cut off)" * reply.is_cut] += 1

    def reason_to_stop(self) -> str | None:
        latest = list(islice(reversed(self.answers.values()), LATEST))
        if (count := latest.count(None)) < MOST_UNUSABLE:
            return None
        return (
            f"Stopped, since {count} of the last {len(latest)} answers are no label: {self._unusable()}. "
            "Try another model or clearer guidelines. `campaign undo` frees the rows to be asked for again."
        )

    def result(
        self, classes: Counter[str], failures: Counter[str], lost: int, left: int, labeled: int, more: list[Note]
    ) -> Autolabelled:
        labels = [label for label in self.answers.values() if label is not None]
        notes = [
            (self.unusable, _note("unusable", answers=self._unusable())),
            (failures, _note("failed", causes=[f"{count:,} × {cause}" for cause, count in failures.most_common()])),
            (lost, _note("lost", count=lost)),
            (self.shortened, _note("shortened", count=len(self.shortened))),
            (len(labels) >= LATEST and len(set(labels)) == 1, _note("one_answer")),
            (left and not lost, _note("exhausted")),
            (labels, _note("unchecked")),
        ]
        is_counted = self.tokens and len(self.tokens) == len(self.answers)
        read, written = (sum(pair[side] for pair in self.tokens) for side in (0, 1))
        return Autolabelled(
            message=f"The model labelled {len(labels):,} rows.",
            url=self.server.address,
            model=self.server.model,
            requests=self.requests,
            new=len(labels),
            unusable=self.unusable.total(),
            failed=failures.total(),
            rounds=self.rounds,
            classes=dict(classes.most_common()) or None,
            tokens={"input": read, "output": written} if is_counted else None,
            labeled=labeled,
            notes=sentences([*_cautions(self.server, self.earlier), *(note for is_so, note in notes if is_so), *more]),
        )

    def _unusable(self) -> str:
        answers = listing((f"{count:,} × {text}" for text, count in self.unusable.most_common()), 3)
        return answers + "; a model that thinks first needs a higher llm.max_tokens=" * self.has_cut


def _cautions(server: Server, earlier: int) -> list[Note]:
    is_exposed = not (server.is_local or server.is_encrypted)
    return [_note("resumed", count=earlier)] * bool(earlier) + [_note("unencrypted")] * is_exposed


def _note(kind: str, **fields: object) -> Note:
    return Note(kind, NOTES[kind], **fields)
