import numpy as np
import pytest

import selectkit
from selectkit.models.embedders import texts as embedding
from selectkit.models.embedders.choosing import make_embedder
from selectkit.models.embedders.texts import Encoder
from selectkit.models.embedders.tfidf import Tfidf

MINILM = "sentence-transformers/all-MiniLM-L6-v2"
TEXTS = [
    "A cat sat on the mat.",
    "",
    "Interest rates rose again in the third quarter of the year.",
    "A kitten lay on the rug.",
]


@pytest.mark.parametrize(("precision", "tolerance"), [("float32", 1e-5), ("auto", 1e-2)])
def test_equals_plain_encoding(precision, tolerance):
    from sentence_transformers import SentenceTransformer

    found = selectkit.embed(TEXTS, {"name": MINILM, "precision": precision})
    np.testing.assert_allclose(found, SentenceTransformer(MINILM).encode(TEXTS), atol=tolerance)


def test_a_plain_transformer_is_mean_pooled_over_real_tokens():
    import torch
    from transformers import AutoModel, AutoTokenizer

    name = make_embedder("bert").name
    tokens = AutoTokenizer.from_pretrained(name)(TEXTS[0], return_tensors="pt")
    with torch.no_grad():
        expected = AutoModel.from_pretrained(name)(**tokens).last_hidden_state[0].mean(dim=0)
    np.testing.assert_allclose(Encoder(name, precision="float32")(TEXTS)[0], expected, atol=1e-4)


def test_the_prefix_is_embedded_with_the_text():
    assert make_embedder("e5").prefix == "query: "
    np.testing.assert_allclose(Encoder(MINILM, prefix="query: ")(["cat"]), Encoder(MINILM)(["query: cat"]))


def test_only_new_texts_are_embedded_and_long_ones_are_counted(fresh_cache):
    encoder = Encoder(MINILM)
    first = encoder([*TEXTS, "word " * 300, "word " * 254])
    assert encoder.facts == {"embedded": 6, "truncated": 1}
    second = encoder(["word " * 300, "new", TEXTS[0], "new"])
    assert encoder.facts == {"embedded": 1, "truncated": 1}
    assert np.array_equal(second[2], first[0])


def test_an_interrupted_run_resumes(fresh_cache, monkeypatch):
    real, calls = Encoder._encode, []

    def interrupted(self, texts):
        calls.append(texts)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return real(self, texts)

    monkeypatch.setattr(embedding, "TASK_SIZE", 3)
    monkeypatch.setattr(Encoder, "_encode", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Encoder(MINILM)(TEXTS)
    (encoder := Encoder(MINILM))(TEXTS)
    assert encoder.facts["embedded"] == 1


def test_one_tfidf_fit_serves_later_rows():
    fitted, restored = Tfidf(), Tfidf()
    vectors = fitted(TEXTS)
    restored.restore(fitted.dump())
    later = restored(["The rates rose.", TEXTS[0]])
    np.testing.assert_allclose(later[1], vectors[0], atol=1e-6)
    assert (vectors @ later[0]).argmax() == 2


@pytest.mark.parametrize(
    ("texts", "embedder", "message"),
    [
        ("one", "tfidf", "list of texts"),
        (["a", None], "tfidf", "Row 1"),
        (["a"], "minlm", "minilm"),
        (["a"], "./no", "folder"),
    ],
)
def test_bad_input(texts, embedder, message):
    with pytest.raises(selectkit.SelectkitError, match=message):
        selectkit.embed(texts, embedder)
