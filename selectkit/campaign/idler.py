"""Embedding the rest of the pool between the fits of the page, in steps that keep nobody waiting."""

import logging
import threading
import time
from pathlib import Path

from selectkit.campaign.store import Store, opened
from selectkit.campaign.views import AT_ONCE, KeptFeatures, lacking_features, unembedded
from selectkit.core.result import Facts
from selectkit.errors import SelectkitError

STEP_SECONDS, LINE_SECONDS, RETRY_SECONDS, STOP_SECONDS = 1.0, 30.0, 60.0, 10.0
FEWEST = 8  # rows in a step

log = logging.getLogger("selectkit")


class Idler:
    def __init__(self, folder: Path) -> None:
        self.folder, self.left, self.fault = folder, 0, ""
        self._rows, self._line_due, self._step_due = FEWEST, 0.0, 0.0
        self._busy = threading.Lock()

    def step(self) -> bool:
        """Whether it got any further. Each step is saved, and a failure stops no labelling."""
        if (started := time.monotonic()) < self._step_due:
            return False
        had_left = self.left
        try:
            with self._busy, opened(self.folder) as store:
                if not self._extend(store):
                    return bool(had_left)  # another command has finished it
        except Exception as error:
            if str(error) != self.fault:
                log.warning("The other rows could not be embedded: %s", error)
            self.fault, self._step_due = str(error), time.monotonic() + RETRY_SECONDS
            return False
        self.fault = ""
        factor = min(2, STEP_SECONDS / max(time.monotonic() - started, 1e-3))
        self._rows = min(max(FEWEST, int(factor * self._rows)), AT_ONCE)
        return True

    def wait(self) -> None:
        """For the step under way, since a model that runs while Python ends can crash it."""
        if self._busy.acquire(timeout=STOP_SECONDS):
            self._busy.release()

    def facts(self, store: Store) -> Facts | None:
        lacking = lacking_features(store)
        return {"done": len(store) - lacking, "rows": len(store), "has_failed": bool(self.fault)} if lacking else None

    def _extend(self, store: Store) -> bool:
        self.left = before = unembedded(store)
        if not before:
            return False
        KeptFeatures.of(store).extend(len(store) - before, self._rows)
        self.left = unembedded(store)
        if self.left == before:
            raise SelectkitError("The campaign cannot be written to.")
        if time.monotonic() >= self._line_due or not self.left:
            self._line_due, rows = time.monotonic() + LINE_SECONDS, len(store)
            log.info("Embedded %s of %s rows.", f"{rows - lacking_features(store):,}", f"{rows:,}")
        return True
