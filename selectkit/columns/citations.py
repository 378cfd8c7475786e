"""Tables of bibliographic records: their text is the title and the abstract, and their other facts are no labels."""

import re
from collections.abc import Mapping, Sequence

from selectkit.columns import names
from selectkit.columns.kinds import Kind
from selectkit.files.citations.fields import are_records, columns_of

RIVALS = (*names.SURE_PROMPT, *names.SURE_RESPONSE, *names.DIALOGUE, "text", "body", "content", "article", "document")
# Words in the headings of Scopus, Web of Science, IEEE Xplore, Zotero, and of RIS that ASReview saved as a table.
FACT = re.compile(
    r"(author|editor|title|keyword|page|affiliation|address|reference|citation|sponsor|publisher|date|number|language"
    r"|url|link|issue|volume|type|source|id|orcid|term|area|name|tradename|manufacturer|attachment|note)e?s?"
    r"|year|doi|pmid|e?issn|isbn|coden|eid|journal|publication|published|conference|meeting|funding|cited|access|art"
    r"|wos|esi|usage|supplement|series|edition|chemicals/cas|database|index|hot|manual|automatic|library|custom\d"
)


def text_columns(kinds: Mapping[str, Kind]) -> list[str]:
    """The title and the abstract, unless they are only there beside another text, such as a question."""
    found = columns_of(kinds)
    if not are_records(kinds) or "number" in (kinds[found["title"]], kinds[found["abstract"]]):
        return []
    has_rival = any(names.key_of(name) in RIVALS and kind in ("text", "messages") for name, kind in kinds.items())
    return [] if has_rival else [found["title"], found["abstract"]]


def bibliographic(columns: Sequence[str]) -> set[str]:
    """Those that describe a publication, if the table is one of records."""
    if not are_records(columns):
        return set()
    found = columns_of(columns)
    is_tagged = found["title"] == "TI"  # Web of Science's plain export heads each column with two letters
    return {*found.values(), *(name for name in columns if _is_fact(name) or (is_tagged and len(name) == 2))}


def _is_fact(name: str) -> bool:
    words = names.key_of(name).split("_")
    is_decision = any(re.fullmatch(r"label|(in|ex)clu\w+|decision|relevant", word) for word in words)
    return not is_decision and any(map(FACT.fullmatch, words))
