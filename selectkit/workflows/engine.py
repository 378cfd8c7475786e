"""The engine that a config names."""

from collections.abc import Iterator
from contextlib import contextmanager

from selectkit.core.errors import unknown
from selectkit.workflows.dataset import Config


@contextmanager
def engine_of(config: Config) -> Iterator[None]:
    name = config.get("engine", {}).get("name", "local")
    if name != "local":
        raise unknown("engine", name, ["local"])
    yield
