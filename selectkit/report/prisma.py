"""What a systematic review states of its screening: the counts of PRISMA 2020, and the methods."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from selectkit.campaign.goals.screen.findings import percent
from selectkit.core.version import __version__

Screening = Mapping[str, Any]  # of a status


class Box(NamedTuple):
    name: str
    size: int
    parts: tuple["Box", ...] = ()


class Stage(NamedTuple):
    """A box of the diagram, and those that leave it before the next."""

    box: Box
    leaving: list[Box]


def flow(found: Screening) -> list[Stage]:
    """The tool has ruled records out only once its rule allows the stop."""
    files = tuple(Box(one["file"], one["records"]) for one in found["files"])
    undecided = _undecided(found)
    unread = "Records marked as ineligible by automation tools" if found["can_stop"] else "Records not screened yet"
    removed = [
        Box("Duplicate records removed", sum(one["merged"] for one in found["files"])),
        Box(unread, found["unread"] - undecided),
        *[Box("Records still undecided", undecided)] * bool(undecided),
    ]
    return [
        Stage(Box("Records identified", sum(one.size for one in files), files), removed),
        Stage(Box("Records screened", found["screened"]), [Box("Records excluded", _excluded(found))]),
        Stage(Box("Included: reports sought for retrieval", found["found"]), []),
    ]


def methods(status: Mapping[str, Any]) -> str:
    found = status["screening"]
    if not found["screened"] + _undecided(found):
        return " ".join([*_sources(found), "Screening has not begun."])
    parts = (_sources(found), _order(found), _people(status), _rule(found), _outcome(found))
    return " ".join(sentence for part in parts for sentence in part if sentence)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _were(count: int) -> str:
    return f"{counted(count, 'record')} {'was' if count == 1 else 'were'}"


def _excluded(found: Screening) -> int:
    return int(found["screened"] - found["found"])


def _undecided(found: Screening) -> int:
    return int(found["skipped"] + found["disputed"] + found["seen_once"])


def _sources(found: Screening) -> list[str]:
    files = found["files"]
    identified, merged = (sum(one[key] for one in files) for key in ("records", "merged"))
    source = f"We identified {counted(identified, 'record')}{f' in {len(files)} files' * (len(files) > 1)}"
    if not merged:
        return [f"{source}."]
    return [
        f"{source}, and removed {counted(merged, 'duplicate')} by DOI or by title and year, leaving {found['rows']:,}."
    ]


def _order(found: Screening) -> list[str]:
    start = f", starting from the description “{found['like']}”" if found["like"] else ""
    return [
        f"The records were put in order of likely relevance by selectkit {__version__}, with a model that was "
        f"fitted again to the decisions as screening went on{start}.",
        found["unranked"]
        and f"Of the screened records, {found['unranked']:,} came from outside that order, as known beforehand or "
        "found by a search; such decisions trained the model, but were no evidence for stopping.",
    ]


def _people(status: Mapping[str, Any]) -> list[str]:
    found = status["screening"]
    people, twice = sum(bool(one["labels"]) for one in status.get("labellers") or []), found["read_twice"]
    if not twice:
        return [f"The work was shared by {people} screeners." * (people > 1), "No record was screened in duplicate."]
    alpha = "" if status.get("alpha") is None else f" (Krippendorff's alpha {status['alpha']:.2f})"
    which = "all" if twice == found["screened"] else f"{twice:,} of the"
    return [
        f"There were {people} screeners, and {which} screened records had decisions from two of them{alpha}.",
        found["settled"] and f"The lead settled {counted(found['settled'], 'disagreement')}.",
    ]


def _rule(found: Screening) -> list[str]:
    return [
        f"The criterion for stopping was a recall of at least {percent(found['recall'])} with "
        f"{percent(found['confidence'])} confidence, by a betting test for sampling without replacement "
        "(after Waudby-Smith and Ramdas 2020, and Callaghan and Müller-Hansen 2020).",
        "It assumes that the decisions are right, and that the next record in the order is at least as likely to be "
        "relevant as a random unread one; relevant records that the model ranks last can break that assumption.",
    ]


def _outcome(found: Screening) -> list[str]:
    undecided, bound = _undecided(found), percent(found["recall_at_least"])
    unseen = found["unread"] - undecided
    done = f"{_were(found['screened'])} screened, {found['found']:,} included and {_excluded(found):,} excluded"
    why = "skipped, disputed, or read by one screener of two"
    left = f"Besides, {_were(undecided)} left undecided ({why})." * bool(undecided)
    if not found["unread"]:
        return [f"In the end all {done}, so the criterion was not needed."]
    if found["can_stop"]:
        rest = f"The other {_were(unseen)} not screened." * bool(unseen)
        return [f"The criterion was met, with a recall of at least {bound}: {done}.", left, rest]
    claim = f"a recall of only {bound} or more can be claimed" if found["found"] else "no recall can be claimed"
    rest = f"The other {_were(unseen)} not yet screened." * bool(unseen)
    return [f"The criterion has not been met, and {claim}.", f"So far {done}.", left, rest]
