import numpy as np
import pytest

from selectkit import Campaign, InputError
from selectkit.campaign.goals.ranking import Telling, ranked, telling_words
from selectkit.campaign.store import opened

TOPICS = ["the trial of a drug", "a survey of the nurses", "癌症的治疗", "..."]


def started(rng, shape=lambda text: {"text": text}):
    """Its vectors say nothing."""
    np.save("v.npy", rng.normal(size=(40, 256)))
    return Campaign.start(
        "c", [shape(f"{TOPICS[n % 4]}{f' n{n}' * (n % 4 < 3)}") for n in range(40)], embeddings="v.npy"
    )


def topics(wanted="yes", like=None):
    with opened("c") as store:
        order = ranked(store, np.arange(4, len(store)), wanted, like)
        assert sorted(order) == [*range(4, len(store))]
    return set(order[:9] % 4)


def dialogue(text):
    return {"messages": [{"role": "user", "content": "hello"}, {"role": "assistant", "content": text}]}


def test_a_ranking_starts_from_whatever_is_known(rng):
    campaign = started(rng)
    assert len(topics()) > 2
    assert topics(like="癌症") == {2}
    with pytest.raises(InputError, match="No row has a word"):
        topics(like="zzz")
    campaign.tell([0], ["no"])
    assert len(topics()) > 2
    assert topics("no") == {0}
    campaign.tell([1], ["yes"], model_labelled=True)
    assert topics() == {1}


def test_dialogues_and_added_rows_have_telling_words(rng):
    campaign = started(rng, dialogue)
    with opened("c") as store:
        assert telling_words(store, [4], "yes") == {4: Telling([], [])}
    campaign.tell([0, 1], ["yes", "no"])
    assert topics() == {0}
    np.save("w.npy", rng.normal(size=(1, 256)))
    campaign.add([dialogue("The nurses and the Drug")], embeddings="w.npy")
    with opened("c") as store:
        assert telling_words(store, [40], "yes", count=1) == {40: Telling(["drug"], ["nurses"])}
        assert len(store.terms) == 41
