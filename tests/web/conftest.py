import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from selectkit import Campaign

TOPICS = {"billing": "my invoice is wrong", "login": "my password is lost", "shipping": "the parcel is late"}


@pytest.fixture
def campaign():
    texts = [f"{text} since day {day}" for day in range(30) for text in TOPICS.values()]
    return Campaign.start("c", texts, embedder="tfidf")


@pytest.fixture
def serve():
    """Start the real command on the loopback address, and give its links."""
    running = []

    def start(*options, links=1):
        command = [sys.executable, "-m", "selectkit", "campaign", "serve", "c", "open=false", *options]
        running.append(process := subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return SimpleNamespace(process=process, links=[process.stdout.readline().split()[-1] for _ in range(links)])

    yield start
    for process in running:
        process.send_signal(signal.SIGKILL)
        process.communicate()


@pytest.fixture
def pictures(draw):
    """Even rows are blue, and odd ones red. The vectors are given, so that no server has to load a model."""
    paths = [draw(f"photos/{row}.png", ("blue", "red")[row % 2], row) for row in range(60)]
    np.save("vectors.npy", np.random.default_rng(0).normal(np.eye(2, 4)[np.arange(60) % 2], 0.05))
    campaign = Campaign.start("c", paths, embeddings="vectors.npy")
    shutil.rmtree("photos")
    return campaign
