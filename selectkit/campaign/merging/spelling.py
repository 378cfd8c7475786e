"""The fields of a record, less what differs between the databases that export it."""

import html
import re
import unicodedata
from urllib.parse import unquote

MARKUP = re.compile(
    r"</?(?:[ibup]|em|strong|su[bp]|inf|scp?|span|br|it|italic|bold|(?:mml|jats):\w+)\b(?:\s[^<>]*)?/?>|\\text\w+(?=\{)",
    re.IGNORECASE,
)
DOI = re.compile(r"10\.\d{4,9}(?:\.\d+)*/\S+")
PLACEHOLDER = re.compile(r"10\.0+/.*|.*?/(?:[x0\W]*|n\W?a|none|null|unknown|tb[ad]|pending|placeholder|doi)")
# Accents go, but not the marks that are letters of their scripts, as in Hindi or Japanese.
ACCENTS = dict.fromkeys([*range(0x300, 0x370), *range(0x591, 0x5C8), *range(0x64B, 0x653)])
GREEK = {code: unicodedata.name(chr(code)).split()[-1].lower() for code in range(ord("α"), ord("ω") + 1)}
PLAIN = {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "œ": "oe", "&": " and "}
LETTERS = ACCENTS | GREEK | str.maketrans(PLAIN)
UNSPACED = "\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff"  # scripts without spaces, where two signs pass for a word
MARKS = "".join(chr(code) for code in range(0x900, 0x309B) if unicodedata.category(chr(code)).startswith("M"))
WORD = re.compile(rf"[{UNSPACED}]{{1,2}}|(?:[^\W_{UNSPACED}]|[{MARKS}])+[+#]*")  # CD4+ is not CD4, nor C# C


def words_of(text: str) -> list[str]:
    text = MARKUP.sub("", html.unescape(html.unescape(text))).replace("™", "")
    return WORD.findall(unicodedata.normalize("NFKD", text).casefold().translate(LETTERS))


def run_together(words: list[str]) -> str:
    """So that hyphens and spaces make no difference, except between digits: 1.5 is not 15."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


def doi_of(text: str) -> str:
    """Empty for anything that stands in for a DOI."""
    found = DOI.search(unquote(text).casefold())
    doi = found[0].rstrip(".,;") if found else ""
    return "" if PLACEHOLDER.fullmatch(doi) else doi
