import functools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tokenizers import AddedToken, Tokenizer, models, normalizers, pre_tokenizers

from selectkit.core.dialogue import IGNORED, Dialogue, exchange
from selectkit.models.language import tokens

PIECES = [*tokens.SPACES, *" \n" * 8, *"ab1.'sп字\x1c\0", "<end>", "'ll"]


@functools.cache
def eager():
    """It has a token for every two bytes, so a cut in a wrong place shows."""
    letters = sorted(pre_tokenizers.ByteLevel.alphabet())
    merges = [(first, second) for first in letters for second in letters]
    tokenizer = Tokenizer(models.BPE({name: at for at, name in enumerate([*letters, *map("".join, merges)])}, merges))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokenizer.add_special_tokens(["<end>"])
    return tokenizer


@given(st.lists(st.lists(st.sampled_from(PIECES) | st.characters(codec="utf-8")).map("".join), max_size=5))
@pytest.mark.parametrize("room", [0, tokens.KNOWN_BYTES])
def test_words_give_the_tokens_of_whole_texts(room, texts):
    whole = tokens._whole(eager())
    by_words = tokens._by_words(whole)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tokens, "KNOWN_BYTES", room)
        for batch in (texts[:2], texts):
            assert by_words(batch) == whole(batch)


@pytest.fixture(scope="module", autouse=True)
def _built():
    eager()


@pytest.mark.parametrize(
    "change",
    [
        lambda one: None,
        lambda one: setattr(one, "pre_tokenizer", pre_tokenizers.ByteLevel(add_prefix_space=True)),
        lambda one: setattr(one, "pre_tokenizer", pre_tokenizers.ByteLevel(add_prefix_space=False, use_regex=False)),
        lambda one: setattr(one, "normalizer", normalizers.Strip()),
        lambda one: one.add_tokens(["a b"]),
        lambda one: one.add_tokens([AddedToken("<x>", rstrip=True)]),
    ],
)
def test_any_tokenizer_gives_its_own_tokens(change, tmp_path, monkeypatch):
    monkeypatch.setattr(tokens, "FEW", 0)
    change(tokenizer := Tokenizer.from_str(eager().to_str()))
    tokenizer.save(str(tmp_path / tokens.TOKENIZER_FILE))
    texts = ["a b <x> c\nd", "", "b  a b"]
    rows = [*(exchange(text, text) for text in texts), Dialogue((), ids=(7, 8, 9), labels=(IGNORED, 8, 9))]
    expected = [tokenizer.encode(text).ids for text in texts]
    assert [row.tolist() for row in tokens.response_tokens(rows, str(tmp_path))] == [*expected, [8, 9]]
    assert tokens.prompt_lengths(rows, str(tmp_path)).tolist() == [*map(len, expected), 1]
