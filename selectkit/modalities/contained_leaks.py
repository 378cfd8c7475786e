"""Rows that hold a test question, or whose question a test row holds, whatever surrounds it.

A question is what a row's user says, or all of a plain text. Each file's template is taken off first: the phrases that
a twentieth of its rows share, and the words that all start or end with. The shorter the question, the more it must
stand apart to count: a long one anywhere, even in an answer, a sentence if it is set off, and a phrase only as a field
of its own. A training row among the labelled examples of a test prompt is no leak.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

import selectkit.engines as engines
from selectkit.columns.survey import Dialogues
from selectkit.core.dialogue import SYSTEM, USER, Dialogue, prompt_of
from selectkit.modalities.wrappers import Core, Edge, Setting, Template, letters, setting, spelled
from selectkit.numerics.containment import Haystack, Patterns
from selectkit.numerics.likeness import caseless

SAMPLE = 1000  # rows from which a template is known
BATCH, TESTS_AT_ONCE = 1 << 20, 1 << 24  # bytes
SHORT, SENTENCE, LONG = 25, 45, 80  # letters from which a field, a sentence and any run are not the same by chance
WORDS = 12  # bytes from which a template without a label is more than a greeting
WITNESSES = 3  # different questions within the same words, which make those a template
FEW, MANY = 10, 200  # what over a twentieth of a file's rows share is boilerplate; that count stays between these

Comparable = Callable[[int, int, int], bool]  # by a row, a test row and the size of what they share


class _Row(NamedTuple):
    place: int
    dialogue: Dialogue
    cores: list[Core]  # of its question; and of the last one, if examples or other turns come first
    text: bytes  # in which the other file's cores are looked for


class _Hit(NamedTuple):
    row: int
    test: int
    core: int  # a hash, as is the next
    rest: int  # 0 if the text has nothing else of its own
    edges: tuple[Edge, Edge]
    sides: tuple[int, int]  # the words before and after it, hashed; 0 if there are none
    wrapper: int  # the bytes of those words
    size: int
    crowded: bool  # it is short, and much else is said beside it


class _Hits:
    """The cores of one file that stand in the rows of the other."""

    def __init__(self, many: int) -> None:
        self.many, self.hits, self.rests = many, list[_Hit](), dict[int, set[int]]()

    def add(self, row: _Row, test: _Row, core: Core, where: Setting | None) -> None:
        if where is None:
            return
        key, rest, size, (before, after) = hash(core.runs), hash(where.rest), core.size, (where.before, where.after)
        crowded = size < SHORT and min(len(after), len(where.rest) - len(before)) > LONG
        sides = hash(before), hash(after)
        self.hits.append(_Hit(row.place, test.place, key, rest, where.edges, sides, len(before + after), size, crowded))
        self.rests.setdefault(key, set()).add(rest)

    def is_boilerplate(self, core: int) -> bool:
        """It stands beside many different things."""
        return len(self.rests.get(core, ())) > self.many

    def examples(self) -> list[int]:
        """The test rows that would be leaks, were they in fewer rows."""
        shared = (hit for hit in self.hits if hit.rest and self.is_boilerplate(hit.core))
        return sorted({hit.test for hit in shared if _chance(hit)})

    def scored(self) -> Iterator[tuple[_Hit, float]]:
        """A template that only the leaked rows have is known by its standing around several questions."""
        hits = [hit for hit in self.hits if not (hit.rest and self.is_boilerplate(hit.core))]
        witnesses = defaultdict[tuple[int, int], set[int]](set)
        for hit in hits:
            for side in (*enumerate(hit.sides), hit.sides):
                witnesses[side].add(hit.core)
        wrappers = {side for side, cores in witnesses.items() if side[1] and len(cores) >= WITNESSES}
        # Words that follow one question's full stop are a sentence too where another question has none.
        sentences = {hit.sides[1] for hit in hits if hit.edges[1]}
        for hit in hits:
            before, after = (side in wrappers for side in enumerate(hit.sides))
            end = max(hit.edges[1], Edge.SENTENCE) if after and hit.sides[1] in sentences else hit.edges[1]
            yield hit, _chance(hit._replace(edges=(hit.edges[0], end)), (before, after), hit.sides in wrappers)


def contained(rows: Dialogues, tests: Dialogues, comparable: Comparable) -> tuple[np.ndarray, np.ndarray]:
    """The test row that each row gives away, or -1; and the chance that it does."""
    own, known = _template(rows), _template(tests)
    holding, held = _Hits(int(np.clip(len(rows) / 20, FEW, MANY))), _Hits(FEW)
    for some in _batches(_read(tests, known, is_test=True), TESTS_AT_ONCE):
        asked, haystack = _distinct(some), Haystack([test.text for test in some])
        questions = _patterns(asked)
        with engines.progress("Searching", len(rows)) as advance:
            for batch in _batches(_read(rows, own, is_test=False), max(BATCH, 100 * len(some))):
                for at, place in Haystack([row.text for row in batch]).holding(questions):
                    (test, core), row = asked[at], batch[place]
                    if not holding.is_boilerplate(hash(core.runs)):
                        holding.add(row, test, core, _setting_in_row(core, row.dialogue, own))
                offered = [(row, core) for row in batch for core in row.cores]
                for at, pairs in itertools.groupby(haystack.holding(_patterns(offered), MANY), lambda pair: pair[0]):
                    row, core = offered[at]
                    for _, place in itertools.islice(pairs, 2 * FEW):
                        where = setting(
                            core, known.after_examples(known.phrases(question(some[place].dialogue))), known
                        )
                        held.add(row, some[place], core, None if where and where.in_template else where)
                advance(len(batch))
    originals, scores = np.full(len(rows), -1), np.zeros(len(rows))
    for hit, score in itertools.chain(holding.scored(), held.scored()):
        if score > scores[hit.row] and comparable(hit.row, hit.test, hit.size):
            originals[hit.row], scores[hit.row] = hit.test, score
    if shared := holding.examples():
        rows.table.notes.add(
            "shared_test_rows",
            "what {file} asks in row {rows} stands in so many rows that it was taken for boilerplate, not for a leak; "
            "if it is an example in your prompt, take it out of the test set",
            rows=tests.table.input_rows(np.array(shared[:5])).tolist(),
            file=tests.table.name,
        )
    return originals, scores


def conversation(dialogue: Dialogue) -> str:
    return "\n".join([turn.words for turn in dialogue.turns if turn.role != SYSTEM])


def question(dialogue: Dialogue) -> str:
    return "\n".join([turn.words for turn in dialogue.turns if turn.role == USER]) or conversation(dialogue)


def _everything(dialogue: Dialogue) -> str:
    return "\n".join([turn.words for turn in dialogue.turns + dialogue.rejected])


def _template(rows: Dialogues) -> Template:
    """From a random sample, since templates may take turns."""
    places = np.sort(np.random.default_rng(0).choice(len(rows), min(len(rows), SAMPLE), replace=False))
    return Template(question(rows.layout.dialogue(row)) for row in rows.table.rows(places.tolist()))


def _read(rows: Dialogues, template: Template, is_test: bool) -> Iterator[_Row]:
    for place, dialogue in enumerate(rows):
        said = template.phrases(question(dialogue))
        turns = [turn for turn in dialogue.turns if turn.role == USER]
        last = template.after_examples(template.phrases(turns[-1].words) if len(turns) > 1 else said)
        cores, least = [template.core(said)], SENTENCE if len(turns) > 1 else SHORT  # a later turn may be small talk
        if len(last) < len(said) and (core := template.core(last)) != cores[0] and core.size >= least:
            cores.append(core)
        text = spelled(template.after_examples(said)) if is_test else _letters_of(dialogue)
        yield _Row(place, dialogue, cores, text)


def _letters_of(dialogue: Dialogue) -> bytes:
    return letters(caseless(_everything(dialogue)))


def _batches(rows: Iterable[_Row], most: int) -> Iterator[list[_Row]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        if (size := size + len(row.text) + len(row.cores[0].text) + 100) > most:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _distinct(tests: Sequence[_Row]) -> list[tuple[_Row, Core]]:
    """Each core once for each picture or system turn that it comes with, up to a few."""
    variants = defaultdict[Core, dict[object, _Row]](dict)
    for test in tests:
        for core in test.cores:
            context = [turn.text for turn in test.dialogue.turns if turn.role == SYSTEM]
            variants[core].setdefault((test.dialogue.media, *context), test)
    return [(test, core) for core, own in variants.items() for test in itertools.islice(own.values(), WITNESSES)]


def _patterns(cores: Sequence[tuple[_Row, Core]]) -> Patterns:
    return Patterns([core.runs[0] for _, core in cores])


def _setting_in_row(core: Core, dialogue: Dialogue, template: Template) -> Setting | None:
    """In its question if it is there, so that the answer does not count as its surroundings."""
    answers = [_everything(dialogue)] * (core.size >= LONG)  # an answer may say a short sentence by chance
    texts = map(template.phrases, dict.fromkeys([question(dialogue), prompt_of(dialogue), *answers]))
    return next(filter(None, (setting(core, said, template) for said in texts)), None)


def _chance(hit: _Hit, wrapped: tuple[bool, bool] = (False, False), as_a_pair: bool = False) -> float:
    """`wrapped` says on which sides a template stands, and `as_a_pair` whether both are of one template."""
    edge = min(hit.edges)
    closed = all(known or own >= Edge.FIELD for known, own in zip(wrapped, hit.edges, strict=True))
    templated = any(wrapped) and closed and not hit.crowded
    # Many questions start with a "Where" or a "Can you tell me why" of their own, which is no template.
    sure = (all(wrapped) and as_a_pair) or edge >= Edge.FIELD or hit.wrapper >= (WORDS if edge else SHORT)
    if not hit.rest or (templated and sure):
        return 1.0
    if hit.size >= LONG:
        return 1.0 if edge or templated else 0.8
    if edge and hit.size >= SENTENCE:
        return 1.0 if edge >= Edge.FIELD else 0.9
    if edge and hit.size >= max(SHORT, hit.wrapper):
        return 0.8
    is_field = edge >= Edge.FIELD and hit.size >= SHORT
    return 0.6 if is_field or (templated and (hit.size >= SENTENCE or hit.wrapper >= WORDS)) else 0.0
