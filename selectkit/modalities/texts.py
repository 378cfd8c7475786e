"""Rows of text: dialogues, and plain texts, which are read as dialogues of one turn."""

import os
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from selectkit.columns import names
from selectkit.columns.advice import typed
from selectkit.columns.by_file import ByFile, Chained
from selectkit.columns.citations import bibliographic
from selectkit.columns.detection import find_layout
from selectkit.columns.formats import token_ids
from selectkit.columns.layout import Columns, Layout
from selectkit.columns.survey import Dialogues, Mapped, Survey
from selectkit.core.dialogue import TEXT, USER, prompt_of, response_of, text_of
from selectkit.core.notes import Note
from selectkit.core.wording import shortened
from selectkit.errors import InputError, PluginError, listing
from selectkit.files.several import Several
from selectkit.files.table import Records, Row, Table
from selectkit.modalities import text_copies, text_leaks
from selectkit.modalities.base import Card, Modality, line_of, unread_text
from selectkit.modalities.equality import Copies, as_keys, key_of, reader
from selectkit.modalities.views import Embedded, Embedding, View
from selectkit.models.cache import digest
from selectkit.numerics.slips import bare

LENGTHS = {
    "text": "length in characters",
    "prompt": "characters in the prompt",
    "response": "characters in the response",
}


class Texts(Modality):
    """What plain texts and dialogues share."""

    @cached_property
    def dialogues(self) -> Dialogues:
        parts = [one.dialogues for one in self.files]
        return Chained(self.table, self.layout, parts) if parts else Dialogues(self.table, self.layout)

    @cached_property
    def files(self) -> Sequence["Texts"]:
        if not (isinstance(self.table, Several) and isinstance(self.layout, ByFile)):
            return []
        files = zip(self.layout.parts, self.table.parts, strict=True)
        return [replace(self, layout=layout, table=table) for layout, table in files]

    @property
    def texts(self) -> Mapped[str]:
        """What is embedded."""
        if token_ids.NAME in self.dialogues.survey.formats:
            raise InputError(
                f"{self.table.name} holds token ids, which cannot be embedded. Use strategy=token_match or random, "
                "or give embeddings=."
            )
        return self.dialogues.texts

    @property
    def text_columns(self) -> list[str]:
        return self.layout.used

    def need_text(self, what: str) -> None:
        return

    def of(self, other: Table) -> Modality:
        """With this table's columns if the other has them, and else in a format of its own."""
        try:
            return super().of(other)
        except InputError:
            given = Columns(task="classification" if self.layout.pair else None)  # a test file may lack its labels
            layout = find_layout(other, given, [*filter(None, [other.lookup(self.target)])])
            if layout.kind not in OF_TEXT:
                raise
            return OF_TEXT[layout.kind](layout, other, self.target)

    def layout_in(self, other: Table) -> Layout:
        return self.layout.applied_to(other)

    def shaped(self, data: object) -> object:
        if isinstance(data, str) and " " in data and not os.path.exists(data):
            raise InputError(f"There is no file {data[:60]!r}. To label one text, pass it in a list.")
        is_column = getattr(data, "ndim", None) == 1  # whose name does not matter
        return data.tolist() if is_column and hasattr(data, "tolist") else data

    def fitted(self, table: Table) -> Table:
        if table.columns != ["text"] or (table.path is not None and table.format != "txt"):
            return table
        if pair := self.layout.pair:
            template = "these rows have one text where a pair is expected; give them the columns {columns}"
            table.notes.add("half_a_pair", template, columns=list(pair))
        rows = Records(table.name, _as_rows(self, table.column("text")))
        rows.path, rows.options, rows.notes, rows.skipped = table.path, table.options, table.notes, table.skipped
        return rows

    def item_like(self, like: str) -> object:
        if not like.strip():
            raise InputError('like= is empty. Describe the rows to find, as in like="wants money back".')
        return like

    def view(self, embedder: Embedding) -> View:
        return Embedded(self.table, embedder, lambda table: self.of(table).texts)

    def keys(self, table: Table, saved: Table | None = None) -> np.ndarray:
        read = reader(table, self.target, saved, layout=self.of(table).layout)
        return as_keys(map(key_of, map(read, table.rows())))

    def duplicates(self, view: View, similarity: float) -> Copies:
        return text_copies.duplicates(self.table, reader(self.table, self.target, None, layout=self.layout), similarity)

    def leaks(self, view: View, other: Table, similarity: float, closely: bool) -> tuple[np.ndarray, np.ndarray]:
        rows = Dialogues(self.table, self.layout)  # afresh, so that this pass is no part of the survey
        return text_leaks.leaks(rows, self.of(other).dialogues, similarity)

    def inputs(self, view: View, similarity: float) -> Iterable[Hashable]:
        """Not their vectors, which are equal for long texts that only start alike."""
        for row, whole in zip(self.table.rows(), self.dialogues.texts, strict=True):
            yield digest(repr([*map(bare, self.layout.texts_apart(row) or [whole])])) if whole else ""

    def preview(self, index: int, length: int) -> str:
        return line_of(text_of(self.dialogues[index]), length)

    def excerpt(self, index: int, length: int) -> str:
        return "\n→ ".join(shortened(side, length) for side in self._said(index).values())

    def example(self, index: int, length: int) -> dict[str, str]:
        rejected = "\n".join(turn.words for turn in self.dialogues[index].rejected)
        return self._said(index) | ({"rejected": rejected} if rejected else {})

    def card(self, row: Row) -> Card:
        """A column that a path leads into is among the others too, if it has more in it."""
        paths = self.layout.paths.values()

        def is_all_read(column: str) -> bool:
            return isinstance(cell := row.get(column), dict) and all([column, key] in paths for key in cell)

        whole = set(self.text_columns) - {steps[0] for steps in paths if not is_all_read(steps[0])}
        return Card(self.layout.dialogue(row), self.layout.texts_by_name(row), [n for n in row if n not in whole])

    def lengths(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        counts = np.array([[*map(len, self._said(row).values())] for row in rows.tolist()]).reshape(-1, len(self.sides))
        return {LENGTHS[side]: own for side, own in zip(self.sides, counts.T, strict=True)}

    def __str__(self) -> str:
        return "; ".join(dict.fromkeys(map(str, self.files))) or self._columns()

    def _columns(self) -> str:
        return super().__str__()

    @property
    def format(self) -> str:
        return self.dialogues.survey.format

    @property
    def unread(self) -> list[str]:
        return list(self.dialogues.survey.unread)

    def roles(self) -> dict[str, str]:
        return dict.fromkeys(self.unread, "unread") | self.dialogues.survey.roles

    def counts(self) -> dict[str, int]:
        survey = self.dialogues.survey_all()
        counts = {f"without_{fault}": len(rows) for fault, rows in survey.lacking.items() if rows}
        return counts | (survey.formats if len(survey.formats) > 1 else {})

    def _reading_notes(self) -> list[Note]:
        if self.files:
            return [note.about(one.table.name) for one in self.files for note in one._reading_notes()]
        survey = self.dialogues.survey
        doubts = [Note("doubt", "{doubt}", doubt=doubt) for doubt in sorted(survey.doubts)[:5]]
        return [*doubts, *self._advice(self.layout, survey), *self.dialogues.notes_on_lacking()]

    @abstractmethod
    def _advice(self, layout: Layout, survey: Survey) -> Iterator[Note]:
        """On other ways to name the columns."""

    def _spare_responses(self) -> list[str]:
        """Columns that are named as responses are, but were too short to be taken for texts."""
        if any(map(names.sounds_like_response, used := self.layout.used)):
            return []
        return [name for name in self.table.columns if name not in used and names.sounds_like_response(name)]

    def _said(self, index: int) -> dict[str, str]:
        dialogue = self.dialogues[index]
        return {side: prompt_of(dialogue) if side == "prompt" else response_of(dialogue) for side in self.sides}


class PlainTexts(Texts):
    plural, holds, sides, is_plain = "plain texts", frozenset({"texts"}), ("text",), True

    def as_pairs(self) -> Modality:
        layout = self.layout
        if len(layout.columns) != 2 or layout.named or layout.is_record:
            return self
        prompt, response = layout.columns
        template = "{prompt} was taken for the prompt and {response} for the response ({option} turns them round)"
        option = typed(prompt=[response], response=[prompt])
        self.table.notes.add("taken_for_pairs", template, prompt=prompt, response=response, option=option)
        layout = replace(layout, kind="dialogue", columns=[prompt], response=[response], named=True)
        return Conversations(layout, self.table, self.target)

    def _columns(self) -> str:
        return f"pair = {' and '.join(pair)}" if (pair := self.layout.pair) else super()._columns()

    def _advice(self, layout: Layout, survey: Survey) -> Iterator[Note]:
        columns = layout.columns
        training = typed(prompt=columns[:-1], response=columns[-1:])
        trained = "the second" if layout.pair else "the last"
        if spare := self._spare_responses():
            asking = [name for name in columns if names.key_of(name) in (*names.PROMPT, *names.CONTEXT)]
            training, trained = typed(prompt=asking or columns, response=spare[:1]), "that response"
        if layout.pair and not layout.named:
            template = "{columns} were read as a pair; pair=false joins them, and {option} trains on {trained}"
            yield Note("pair", template, columns=columns, option=training, trained=trained)
        elif len(columns) > 1 and not (layout.named or layout.is_record):
            template = "{columns} were joined into one text; {other}, and {option} trains on {trained}"
            other = f"{typed(text=columns[:2])} reads fewer" if columns[2:] else "pair=true reads them as a pair"
            yield Note("joined", template, columns=columns, other=other, option=training, trained=trained)
        facts = bibliographic(self.table.columns) if layout.is_record else ()
        if unread := [name for name in survey.unread if name not in facts]:
            yield unread_text(unread, typed(text=[*layout.columns, unread[0]]), unread[0])


class Conversations(Texts):
    plural, holds, sides = "dialogues", frozenset({"texts", "prompts"}), ("prompt", "response")
    expects_labels, remedy_for_mixed = False, "Pass to=messages"

    @property
    def has_pairs(self) -> bool:
        return bool(self.dialogues.survey.answered)

    def _columns(self) -> str:
        layout = self.layout
        if not layout.response:
            return f"dialogues in {listing(layout.columns)}"
        unnamed = "none" if layout.named else f"what leads up to it in {layout.response[0]}"
        prompt = " + ".join([*layout.system, *layout.columns]) or unnamed
        survey = self.dialogues.survey
        are_rivals = survey.has_rejected and "reasoning" not in survey.roles.values()
        return f"prompt = {prompt}, response = {(' or ' if are_rivals else ' + ').join(layout.response)}"

    def shown(self, index: int, length: int) -> dict[str, str]:
        return {side: shortened(text, length) for side, text in self._said(index).items()}

    def _advice(self, layout: Layout, survey: Survey) -> Iterator[Note]:
        if layout.parallel and not layout.named:
            template = (
                "{prompt} was taken for the prompt and {response} for the response; {option} turns them round, "
                "pair=true reads a pair to label, and pair=false one text"
            )
            option = typed(prompt=layout.response, response=layout.columns)
            yield Note(
                "taken_for_pairs", template, prompt=layout.columns[0], response=layout.response[0], option=option
            )
        if (unread := list(survey.unread)) and layout.format:
            yield Note("unread_text", "the text in {paths:10} was not read by that format=", paths=unread)
        elif unread and survey.has_rejected and names.key_of(unread[0]) in names.RESPONSE:
            yield Note("unread_text", "the text in {paths:10} is no rival answer, and was not read", paths=unread)
        elif unread:
            # Naming a response would overrule each row's verdict.
            prompt, response = [*layout.system, *layout.columns], [] if survey.has_rejected else [*layout.response]
            is_response = names.key_of(unread[0]) in names.RESPONSE or not (survey.answered or survey.has_rejected)
            (response if is_response else prompt).append(unread[0])
            yield unread_text(unread, typed(prompt=prompt, response=response), unread[0])
        elif len(survey.lacking["response"]) == survey.rows and not layout.format:
            for name in self._spare_responses()[:1]:
                option = typed(prompt=[*layout.system, *layout.columns], response=[name])
                yield Note("unread_response", "{option} would read {name} as the response", option=option, name=name)


OF_TEXT: dict[str, type[Texts]] = {"text": PlainTexts, "dialogue": Conversations}


def _as_rows(rows: Texts, texts: Sequence[object]) -> list[Row]:
    """Bare texts in the first shape that the layout reads as a text, or as a prompt."""
    layout = rows.layout

    def row(column: str, is_chat: bool, text: object) -> Row:
        cell: object = [{"role": "user", "content": text}] if is_chat else text
        column, *steps = layout.paths.get(column, [column])
        for step in reversed(steps):
            cell = {step: cell}
        return dict.fromkeys(layout.used) | {column: cell}

    faults = []
    for column, is_chat in product((*layout.columns, *layout.response, "prompt"), (False, True)):
        try:
            turns = [turn for turn in layout.dialogue(row(column, is_chat, "probe")).turns if turn.text]
        except PluginError as error:  # a format may choke on a shape that is not its own
            faults.append(error)
            continue
        if len(turns) == 1 and turns[0].text.strip() == "probe" and turns[0].role in (USER, TEXT):
            return [row(column, is_chat, text) for text in texts]
    cause = f" On a trial row: {faults[0]}" if faults else ""
    raise InputError(f"Bare texts do not fit {rows}. Pass rows with the columns {listing(layout.used)}.{cause}")
