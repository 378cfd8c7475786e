"""A run of `autolabel`: rounds of the most useful rows, each answer stored as it comes."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from selectkit.campaign.ask import taken
from selectkit.campaign.autolabel.answers import label_in
from selectkit.campaign.autolabel.prompt import Prompt
from selectkit.campaign.autolabel.results import Autolabelled, Tally, previewed
from selectkit.campaign.autolabel.sending import Sender
from selectkit.campaign.goals import goal_of
from selectkit.campaign.guesses import guesses_of
from selectkit.campaign.store import Store
from selectkit.campaign.store.roster import REMOVED
from selectkit.campaign.store.runs import Run, Runs
from selectkit.campaign.training import Training
from selectkit.campaign.views import with_views
from selectkit.core.budget import Budget, resolve_budget
from selectkit.core.options import Help, Options, Settings
from selectkit.core.validation import Range
from selectkit.engines.progress import progress
from selectkit.errors import InputError, SelectkitError
from selectkit.models.remote import Client, Message, Reply, Server

SMALLEST_ROUND, GROWTH = 20, 0.25  # of the labels so far
LOCK = "autolabel.lock"
LLM_HELP = (
    "the server, which has no default: llm.url=http://127.0.0.1:8080/v1 llm.model=NAME. Also llm.key_env="
    f"{Server.key_env}, llm.at_once={Server.at_once}, llm.timeout={Server.timeout} (seconds), "
    f"llm.max_tokens={Server.max_tokens} (of an answer) and llm.temperature={Server.temperature} (null sends none)"
)


@dataclass(frozen=True, kw_only=True)
class Autolabelling(Options):
    budget: Annotated[Budget, Help("the most requests to pay for, a row each: 300 or 1%")] = 50
    llm: Annotated[Settings | None, Help(LLM_HELP)] = None
    dry_run: Annotated[bool, Help("send nothing, and show one request and an estimate of the tokens")] = False
    examples: Annotated[int, Range(0), Help("how many of people's labels each request shows")] = 8
    longest: Annotated[int, Range(100), Help("the characters of a row to send; a longer one loses its middle")] = 8000

    def __post_init__(self) -> None:
        if self.llm is not None:
            Server.of(self.llm)  # first, since the usual checks and --cfg would print a password
        super().__post_init__()


def autolabel(store: Store, how: Autolabelling) -> Autolabelled:
    server, budget, runs = Server.of(how.llm), resolve_budget(how.budget, len(store)), Runs(store.db)
    prompt = _prompt(store, how)
    if how.dry_run:
        store.db.forbid_writing()
        run = _unfinished(store, server, budget)
        sent = runs.requests(run) if run else []
        count = min(budget - len(sent), len(store) - len(out := _out(store).union(sent)))
        return previewed(server, prompt, _next_rows(store, count, out), count, len(sent))
    with closing(Client(server)) as client, _alone(store):
        return _Labelling(
            store, how, client, _unfinished(store, server, budget) or runs.begin(server.model, budget)
        ).go()


class _Labelling:
    def __init__(self, store: Store, how: Autolabelling, client: Client, run: Run) -> None:
        self.store, self.how, self.run, self.runs = store, how, run, Runs(store.db)
        self.tally = Tally(client.server, earlier=len(self.runs.requests(run)))
        self.sender = Sender(client, run.budget - self.tally.earlier, self._prepare, self._take, self._refund)
        self._advance: Callable[[int], None] = lambda steps: None

    def go(self) -> Autolabelled:
        store, sender, tally = self.store, self.sender, self.tally
        with progress("Asking the model", min(sender.left, len(store))) as self._advance:
            # A row that this run has sent may have been paid for, even if no answer came.
            while not sender.stopped and (rows := _next_rows(store, sender.left, self._spared())):
                self._revision, self._prompt = store.revision(), _prompt(store, self.how)
                tally.rounds += 1
                sender.send(rows)
        answered = {told.row for told in store.history() if told.file == self.run.file}
        if not (sender.stopped and sender.left and answered):
            self.runs.end(self.run)
        if sender.stopped:
            going_on = f" The run has {len(answered):,} answers, and the same command goes on with it."
            raise SelectkitError(sender.stopped + going_on * bool(answered and sender.left))
        if sender.failures and not tally.answers:
            raise SelectkitError(f"No request was answered: {tally.server.address} gave {[*sender.failures][-1]}.")
        lost = len(set(self.runs.requests(self.run)) - answered)
        classes = store.settings.task.counts(label for label in tally.answers.values() if label is not None)
        return tally.result(classes, sender.failures, lost, sender.left, len(store.labels()), goal_of(store).update())

    def _spared(self) -> set[int]:
        return _out(self.store).union(self.runs.requests(self.run))

    def _prepare(self, row: int) -> list[Message]:
        """A request is on record before it leaves, so no kill can make the run exceed its budget."""
        question = self._prompt.about(row)
        self.runs.add_request(self.run, row)
        self.tally.sent(row, question)
        self._advance(1)
        return question.messages

    def _refund(self, row: int) -> None:
        self.runs.drop_request(self.run, row)
        self._advance(-1)

    def _take(self, row: int, reply: Reply) -> str | None:
        store, task = self.store, self._prompt.task
        label = label_in(reply, task, self._prompt.classes)
        with store.transaction():
            if label is not None and REMOVED in map(store.renamed_since(self._revision).get, task.names(label)):
                label = None
            store.add_answers({row: label}, self.run.file, model_labelled=True, request=f"{self.run.number}:{row}")
        self.tally.answered(row, reply, label)
        return self.tally.reason_to_stop()


@contextmanager
def _alone(store: Store) -> Iterator[None]:
    """Two runs would pick the same rows. The system frees this lock when a process is killed."""
    from filelock import FileLock, Timeout

    try:
        held = FileLock(store.path.with_name(LOCK)).acquire(timeout=0)
    except Timeout:
        raise InputError("Another autolabel is running on this campaign. Wait for it, or end it.") from None
    with held:
        yield


def _unfinished(store: Store, server: Server, budget: int) -> Run | None:
    run = Runs(store.db).unfinished(server.model, budget)
    return None if run and any(one.undone and one.file == run.file for one in store.changes()) else run


def _prompt(store: Store, how: Autolabelling) -> Prompt:
    """Where people's labels measure the model, it sees none of them."""
    return Prompt(store, 0 if goal_of(store).is_blind else how.examples, how.longest)


def _out(store: Store) -> set[int]:
    """The rows not to send. Where people's labels measure the model, what they have labelled makes no difference."""
    # A blank or a refusal in the column of guess= came from no request, so it is worth one.
    unusable = {told.row for told in store.history() if told.model_labelled and told.label is None and told.request}
    with_people = () if goal_of(store).is_blind else {*taken(store), *store.audited()}
    return {*guesses_of(store).labels, *unusable, *with_people}


@with_views
def _next_rows(store: Store, most: int, out: set[int]) -> list[int]:
    """A model that is measured gets random rows, since its accuracy on the hardest would say little of the rest."""
    free = len(store) - len(out)
    if (count := min(most, free, max(SMALLEST_ROUND, int(GROWTH * len(out))))) <= 0:
        return []
    if most < free and not goal_of(store).is_blind:
        return Training(store).ask(count, out)[0]
    order = np.random.default_rng([store.settings.setup.seed, *b"autolabel"]).permutation(len(store))
    return order[~np.isin(order, list(out))][:count].tolist()
