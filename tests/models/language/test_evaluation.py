import pytest
import torch
import transformers

from selectkit.core.dialogue import exchange
from selectkit.models.language.evaluation import generation_metrics, token_metrics
from selectkit.models.language.network import LanguageModel


def test_t5_answers_greedily_whatever_its_own_settings():
    model = LanguageModel("google-t5/t5-small")
    network = model.network(True, "float32")
    network.generation_config.update(do_sample=True, temperature=50.0, repetition_penalty=100.0, min_length=30)
    asked = "translate English to German: The house is wonderful."
    dialogues = [exchange(asked, "Das Haus ist wunderbar."), exchange(f"{asked} Thank you.", "Nein")]
    assert generation_metrics(network, model.encoding(), dialogues) == {"exact_match": 0.5}
    assert network.generation_config.do_sample


@pytest.mark.parametrize("key", ["decoder_start_token_id", "bos_token_id"])
def test_the_decoder_starts_as_it_does_in_generation(key):
    config = transformers.T5Config(d_model=8, d_ff=8, d_kv=4, num_layers=1, num_heads=1, decoder_start_token_id=None)
    made = transformers.T5ForConditionalGeneration(config).eval()
    made.generation_config.update(**{key: 7})
    made.save_pretrained("t5")
    example = LanguageModel("google-t5/t5-small").encoding()(exchange("Why?", "Because"))
    inputs, labels = torch.tensor([example.inputs]), torch.tensor([example.labels])
    start = made.generate(inputs, max_new_tokens=1)[:, :1]
    expected = made(inputs, labels=labels, decoder_input_ids=torch.cat([start, labels[:, :-1]], dim=1)).loss.item()
    network = LanguageModel("./t5").network(True, "float32")
    assert token_metrics(network, [example])["test_loss"] == pytest.approx(expected)
