import json
from pathlib import Path

import numpy as np
import pytest
import torch
from transformers import Dinov2Config, Dinov2Model

import selectkit
from selectkit.models.embedders.automatic import as_before, resolved
from selectkit.models.embedders.choosing import make_image_embedder
from selectkit.models.embedders.decoding import Picture
from selectkit.models.embedders.dinov2_graph import dinov2_graph
from selectkit.models.embedders.onnx import session_of

DINOV2 = "facebook/dinov2-small"


@pytest.fixture
def paths(draw):
    return [draw(f"photos/{colour}/{seed}.png", colour, seed) for seed, colour in enumerate(["red", "blue"])]


def network_and_graph(rng, image_size, placed=True):
    config = Dinov2Config(hidden_size=32, num_hidden_layers=3, num_attention_heads=2, patch_size=28)
    config.image_size = image_size
    network = Dinov2Model(config).eval().requires_grad_(False)
    for weights in network.parameters():  # or the biases would be 0, and the scales 1
        weights.copy_(torch.from_numpy(0.1 * rng.standard_normal(weights.shape)) + weights.mean().round())
    network.embeddings.position_embeddings *= placed
    network.save_pretrained("model")

    def graph(pixels, merged=0, quantized=False):
        session = session_of(dinov2_graph(Path("model/model.safetensors"), config.to_dict(), merged, quantized))
        return session.run(None, {"pixels": pixels})[0]

    return lambda pixels: network(torch.from_numpy(pixels[None])).pooler_output.numpy(), graph


@pytest.mark.parametrize("image_size", [140, 224, 364])
def test_the_graph_gives_what_transformers_gives(image_size, rng):
    (network, graph), pixels = network_and_graph(rng, image_size), 0.05 * rng.standard_normal((3, 224, 224), np.float32)
    np.testing.assert_allclose(graph(pixels), network(pixels), atol=1e-4)
    np.testing.assert_allclose(graph(pixels, quantized=True), network(pixels), atol=0.1)


def test_merging_equal_patches_changes_nothing(rng):
    network, graph = network_and_graph(rng, 224, placed=False)
    pixels = rng.standard_normal((3, 224, 224), np.float32)
    pixels[:, :112] = 0.5  # 32 patches, of which every second can join another
    np.testing.assert_allclose(graph(pixels, merged=16), network(pixels), atol=1e-4)
    assert not np.allclose(graph(pixels, merged=1000), network(pixels), atol=1e-4)


def test_a_vector_is_near_that_of_dinov2_and_depends_on_its_picture_alone(paths):
    fast = make_image_embedder("dinov2_fast")
    np.testing.assert_array_equal(fast.embed(paths[:2])[1:], vector := fast.embed(paths[1:2]))
    assert vector[0] @ selectkit.embed(paths[1:2], "dinov2")[0] > 0.95


def test_each_setting_has_a_cache_of_its_own(paths, tiny_vision, fresh_cache):
    for settings in ({}, {"merged": 0}, {"merged": 8}):
        embedder = make_image_embedder({"name": str(tiny_vision), **settings})
        embedder([Picture.of(path, "") for path in paths])
        assert embedder.facts["embedded"] == len(paths)


def test_only_auto_is_the_fast_one_and_stored_work_keeps_its_own():
    fast = make_image_embedder("auto", "cpu")
    stored = resolved("auto", fast, True)
    for choice in ("dinov2_fast", fast.settings(), stored, as_before("auto", stored)):
        assert make_image_embedder(choice, "cpu") == fast
    released = ({"name": DINOV2}, {"name": "sentence-transformers/all-MiniLM-L6-v2"})
    for choice in ("dinov2", "minilm", DINOV2, *(as_before("auto", stored) for stored in released)):
        assert make_image_embedder(choice).settings() == {"name": DINOV2, "precision": "auto"}


def test_auto_leaves_a_graphics_card_and_a_stated_precision_to_torch():
    assert make_image_embedder("auto", "cuda") == make_image_embedder("dinov2", "cuda")
    stated = {"precision": "float32"}
    assert make_image_embedder({"name": "auto"} | stated) == make_image_embedder({"name": DINOV2} | stated)


def test_another_kind_of_model_is_refused(paths):
    Path("vit").mkdir()
    Path("vit/config.json").write_text(json.dumps({"architectures": ["ViTModel"]}))
    with pytest.raises(selectkit.InputError, match="no plain DINOv2"):
        selectkit.embed(paths, {"name": "./vit", "merged": 8})
