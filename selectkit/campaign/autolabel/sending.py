"""Requests, a few at once: how many may go, when to wait, when to try again, and when to give up."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

from selectkit.models.remote import Client, Failure, Message, Reply

TRIES = 3  # for a row, besides those that a rate limit turns away
MOST_FAILURES = 6  # one after the other
PAUSE, PAUSE_AT_LIMIT = 0.25, 2.0  # seconds, which double with each failure, where the server names none
LONGEST_WAIT = 900
LONG_WAIT = 5  # one that is worth a word

log = logging.getLogger("selectkit")


@dataclass
class Sender:
    """Only the requests run in threads, so `prepare` and `take` may use the campaign."""

    client: Client
    left: int  # requests, whatever becomes of them, unless a rate limit turns them away
    prepare: Callable[[int], list[Message]]  # just before a row is sent
    take: Callable[[int, Reply], str | None]  # it may give a reason to stop, and after Ctrl-C get a reply again
    refund: Callable[[int], None]  # a rate limit turned the row's request away, so it cost nothing
    stopped: str | None = None
    failures: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self._rows = deque[int]()
        self._flying: dict[Future[Reply | Failure], tuple[int, int]] = {}  # the row, and the streak when it left
        self._tries = Counter[int]()
        self._streak, self._not_before, self._has_answered = 0, 0.0, False

    def send(self, rows: Iterable[int]) -> None:
        self._rows = deque(rows)
        try:
            self._work()
        except KeyboardInterrupt:
            self.stopped = "Interrupted."
            if self._flying:
                log.warning("Waiting for the answers that are on their way. Ctrl-C again gives them up.")
            self._work()
            raise

    def _work(self) -> None:
        while (has_more := bool(self._rows and self.left and not self.stopped)) or self._flying:
            # One at a time until the server answers, so that a wrong key or a limit costs one request.
            room = self.client.server.at_once if self._has_answered and not self._streak else 1
            pause = max(self._not_before - time.monotonic(), 0)
            if done := [future for future in self._flying if future.done()]:
                self._land(done[0])
            elif has_more and not pause and len(self._flying) < room:
                self._launch(self._rows.popleft())
            elif self._flying:
                wait(self._flying, 0.5, FIRST_COMPLETED)  # on Windows, an endless wait is deaf to Ctrl-C
            else:
                time.sleep(pause)

    def _launch(self, row: int) -> None:
        messages, future = self.prepare(row), Future[Reply | Failure]()

        def request() -> None:
            try:
                future.set_result(self.client.send(messages))
            except Exception as error:
                future.set_exception(error)

        self.left -= 1
        threading.Thread(target=request, daemon=True).start()  # a pool's threads would keep the process from ending
        self._flying[future] = row, self._streak

    def _land(self, future: Future[Reply | Failure]) -> None:
        row, streak = self._flying[future]
        if isinstance(outcome := future.result(), Reply):
            self._streak, self._has_answered = 0, True
            reason = self.take(row, outcome)
        else:
            self._streak = max(self._streak, streak + 1)  # those that left together fail as one
            reason = self._failed(row, outcome)
        self.stopped = self.stopped or reason
        del self._flying[future]

    def _failed(self, row: int, failure: Failure) -> str | None:
        self.failures[failure.cause] += 1
        if failure.is_limit:
            self.left += 1
            self.refund(row)
        gave = f"{self.client.server.address} gave {failure.cause}"
        if failure.remedy:
            return f"{gave}. {failure.remedy}"
        if self._streak >= MOST_FAILURES:
            return f"{MOST_FAILURES} requests failed one after the other. At the last, {gave}."
        if not failure.may_repeat:
            return None
        usual = (PAUSE_AT_LIMIT if failure.is_limit else PAUSE) * 2 ** (self._streak - 1)
        if (pause := usual if failure.wait is None else failure.wait) > LONGEST_WAIT:
            return f"{gave}, and asks for a wait of {pause / 60:,.0f} minutes."
        if pause >= LONG_WAIT and self.left and self._not_before < time.monotonic():
            log.warning("%s. Waiting %.0f s.", gave, pause)
        self._not_before = max(self._not_before, time.monotonic() + pause)
        self._tries[row] += not failure.is_limit
        if self._tries[row] < TRIES:
            self._rows.appendleft(row)
        return None
