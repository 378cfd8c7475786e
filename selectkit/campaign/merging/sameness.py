"""Which records are the same. A wrong merge hides a record, and a missed one costs a reading, so doubt keeps apart."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from selectkit.campaign.merging.spelling import doi_of, run_together, words_of

BY_DOI, BY_TITLE, BY_ABSTRACT = "doi", "title and year", "title and abstract"
SHORT_TITLE, LONG_TITLE, SHORTEST_ABSTRACT = 3, 8, 12  # in words; "No abstract is available" is no abstract
ALIKE, UNLIKE = 0.8, 0.3  # the overlap of two abstracts
MOST_COMPARED = 50  # a supplement gives its DOI to thousands
STOCK = """a abstract abstracts al an and announcement anonymous article author authors available board book brief by
case chief comment commentary comments contents correction correspondence corrigendum discussion editor editorial
editors erratum et for foreword from guest in index introduction invited issue letter letters listed message news no
not note notice of on oral poster preface presentations proceedings re replies reply report respond response retraction
review reviews s section session special table the this title to unknown untitled"""
STOCK_WORDS = frozenset(STOCK.split())


class Record:
    def __init__(self, fields: Mapping[str, str]) -> None:
        self.fields, self.words = fields, words_of(fields["title"])
        self.title, self.year, self.doi = run_together(self.words), fields["year"], doi_of(fields["doi"])

    @property
    def is_generic(self) -> bool:
        """Whether many records have such a title, as with Editorial or The authors reply."""
        return len(self.words) < SHORT_TITLE or STOCK_WORDS.issuperset(self.words)

    @cached_property
    def has_abstract(self) -> bool:
        return len(words_of(self.fields["abstract"][:200])) >= SHORTEST_ABSTRACT

    @cached_property
    def names(self) -> set[str]:
        """The authors', in whatever order and with whatever initials."""
        return {word for word in words_of(self.fields["authors"]) if len(word) > 1} - STOCK_WORDS

    @property
    def fullness(self) -> tuple[bool, ...]:
        return self.has_abstract, bool(self.fields["abstract"].strip()), bool(self.title), bool(self.doi)


class Pair:
    """Two groups of copies, each by all that it knows, so that a bare record is no bridge between two that differ."""

    def __init__(self, *groups: Sequence[Record]) -> None:
        self.groups = groups
        self.a, self.b = (max(group, key=lambda record: record.fullness) for group in groups)
        self.has_abstracts = self.a.has_abstract and self.b.has_abstract

    @cached_property
    def other_authors(self) -> bool:
        ours, theirs = (set[str]().union(*(record.names for record in group)) for group in self.groups)
        return bool(ours and theirs) and ours.isdisjoint(theirs)

    @cached_property
    def overlap(self) -> float:
        """The share of the shorter abstract's pairs of words that the other has. It is 0 if either has none."""
        if not self.has_abstracts:
            return 0
        ours, theirs = (_word_pairs(record.fields["abstract"]) for record in (self.a, self.b))
        return len(ours & theirs) / min(len(ours), len(theirs))

    def under_one_doi(self) -> bool:
        """The abstracts of a conference, and letters with their replies, often share a DOI."""
        a, b = self.a, self.b
        if a.title == b.title and not a.is_generic:
            return True
        if self.other_authors or self.has_abstracts:
            return not self.other_authors and self.overlap >= ALIKE
        return not (a.title and b.title) or a.title == b.title or _nearly(a.words, b.words)

    def under_one_title(self) -> bool:
        if self.a.is_generic or self.other_authors:
            return self.with_one_abstract()
        return len(self.a.words) >= LONG_TITLE or not self.has_abstracts or self.overlap >= UNLIKE

    def with_one_abstract(self) -> bool:
        years = {self.a.year, self.b.year} - {""}
        return len(years) < 2 and not self.other_authors and self.overlap >= ALIKE


class Groups(NamedTuple):
    members: list[list[int]]  # of each group of two or more
    reasons: dict[int, str]  # for each row that joined one, or that one joined
    doubted: list[list[int]]  # rows of one DOI, or of one title and year, that stay apart


def grouped(records: Sequence[Record], known: Mapping[int, int] | None = None, settled: int = 0) -> Groups:
    """The first `settled` rows are grouped already, as `known` has it, and two of their groups never become one."""
    groups = {row: [row] for row in range(len(records))}
    for row, record in (known or {}).items():
        groups[record].append(row)
        groups[row] = groups[record]
    reasons: dict[int, str] = {}

    def dois(rows: Iterable[int]) -> set[str]:
        return {records[row].doi for row in rows} - {""}

    def join(rows: list[int], is_same: Callable[[Pair], bool], reason: str) -> None:
        earlier: list[int] = []  # one row of each group
        for row in rows:
            for other in earlier[-MOST_COMPARED:]:
                own, theirs = groups[row], groups[other]
                if own is theirs:
                    break
                are_apart = max(min(own), min(theirs)) < settled or len(dois(own + theirs)) > 1
                if not are_apart and is_same(Pair([records[r] for r in own], [records[r] for r in theirs])):
                    theirs += own
                    groups.update(dict.fromkeys(own, theirs))
                    reasons[row], reasons[other] = reasons.get(row, reason), reasons.get(other, reason)
                    break
            else:
                earlier.append(row)

    def sharing(key: Callable[[Record], Hashable]) -> list[list[int]]:
        found = defaultdict(list)
        for row, record in enumerate(records):
            found[key(record)].append(row)
        return [rows for value, rows in found.items() if value and len(rows) > 1 and rows[-1] >= settled]

    of_a_doi, of_a_title = sharing(lambda r: r.doi), sharing(lambda r: r.title and r.year and (r.title, r.year))
    for rows in sharing(lambda r: r.doi and (r.doi, r.title)) + of_a_doi:
        join(rows, Pair.under_one_doi, BY_DOI)
    for rows in of_a_title:  # where several DOIs have the title, it does not say whose copy a row is
        join(rows, Pair.under_one_title if len(dois(rows)) < 2 else Pair.with_one_abstract, BY_TITLE)
    for rows in sharing(lambda r: r.title):
        join(rows, Pair.with_one_abstract, BY_ABSTRACT)
    apart = (tuple(sorted({min(groups[row]) for row in rows})) for rows in of_a_doi + of_a_title)
    return Groups(
        [sorted(group) for row, group in groups.items() if len(group) > 1 and row == group[0]],
        reasons,
        [list(rows) for rows in dict.fromkeys(apart) if len(rows) > 1],
    )


def _nearly(a: list[str], b: list[str]) -> bool:
    """Whether two titles differ only by a subtitle, or in how words are spelt."""
    return min(len(a), len(b)) >= SHORT_TITLE and all(
        x == y or ((x + y).isalpha() and SequenceMatcher(None, x, y).ratio() > ALIKE)
        for x, y in zip(a, b, strict=False)
    )


@lru_cache(maxsize=4 * MOST_COMPARED)
def _word_pairs(text: str) -> frozenset[tuple[str, str]]:
    return frozenset(pairwise(words_of(text)))
