import numpy as np
import torch
from transformers import AutoModel, AutoTokenizer

from selectkit.models.language.network import LanguageModel
from selectkit.models.language.states import HiddenStates

NAME = "distilbert/distilgpt2"


def test_later_tokens_weigh_more_and_padding_nothing():
    texts, network = ["Hello", "Where is my card? It has not come."], AutoModel.from_pretrained(NAME)
    for text, found in zip(texts, HiddenStates(LanguageModel(NAME, precision="float32"))(texts), strict=True):
        with torch.no_grad():
            states = network(**AutoTokenizer.from_pretrained(NAME)(text, return_tensors="pt"))[0][0].numpy()
        expected = np.arange(1, len(states) + 1) @ states
        np.testing.assert_allclose(found, expected / np.linalg.norm(expected), atol=1e-5)


def test_the_embedder_is_the_commands_model(cli, pairs):
    assert "model=" in cli.fails("select", pairs, "budget=4", "strategy=herding", "embedder=lm")
    summary = cli("select", pairs, "budget=4", "strategy=herding", "embedder=lm", "model=distilgpt2")
    assert summary["embedder"]["dimensions"] == 768
