"""A plain BERT as an ONNX graph, made from its safetensors, so that a round of a campaign need not import torch."""

from pathlib import Path

import numpy as np

from selectkit.models.embedders.model_files import depths, settings_in, tensors_in
from selectkit.models.embedders.onnx_graphs import LARGEST, Builder, Graph
from selectkit.models.loading import file_of

WORDS = "embeddings.word_embeddings.weight"
PLAIN = {"model_type": "bert", "hidden_act": "gelu"}
PLAIN_IF_GIVEN = {"position_embedding_type": "absolute", "is_decoder": False, "auto_map": None}


def plain_bert(name: str) -> Path | None:
    """Its weights, if the model is one, in float32."""
    config = PLAIN_IF_GIVEN | settings_in(name, "config.json")
    is_plain = all(config.get(key) == value for key, value in (PLAIN | PLAIN_IF_GIVEN).items())
    weights = file_of(name, "model.safetensors") if is_plain and settings_in(name, "modules.json") else None
    return weights if weights and weights.stat().st_size <= LARGEST and WORDS in tensors_in(weights) else None


def bert_graph(weights: Path, config: dict) -> Graph:
    tensors, graph = tensors_in(weights), Builder()
    step, heads, width = graph.step, config["num_attention_heads"], config["hidden_size"]

    def number(value: float) -> np.ndarray:
        return np.array(value, np.float32)

    def linear(x: str, name: str) -> str:
        return step("Add", step("MatMul", x, tensors[f"{name}.weight"].T), tensors[f"{name}.bias"])

    def normed(x: str, added: str, name: str) -> str:
        affine = tensors[f"{name}.LayerNorm.weight"], tensors[f"{name}.LayerNorm.bias"]
        return step("LayerNormalization", step("Add", x, added), *affine, epsilon=float(config["layer_norm_eps"]))

    def by_head(x: str, name: str, order: list[int]) -> str:
        return step("Transpose", step("Reshape", linear(x, name), np.array([0, 0, heads, -1])), perm=order)

    def attended(x: str, name: str) -> str:
        scores = step("MatMul", by_head(x, f"{name}.query", [0, 2, 1, 3]), by_head(x, f"{name}.key", [0, 2, 3, 1]))
        shares = step("Softmax", step("Add", step("Mul", scores, number((width / heads) ** -0.5)), padding))
        mixed = step("MatMul", shares, by_head(x, f"{name}.value", [0, 2, 1, 3]))
        return step("Reshape", step("Transpose", mixed, perm=[0, 2, 1, 3]), np.array([0, 0, width]))

    mask = step("Unsqueeze", graph.input("attention_mask", "int64", 2), np.array([1, 2]))
    padding = step("Gather", np.array([-1e30, 0], np.float32), mask)
    places = tensors["embeddings.position_embeddings.weight"] + tensors["embeddings.token_type_embeddings.weight"][0]
    placed = step("Gather", places, graph.input("position_ids", "int64", 2))
    states = [normed(graph.input("inputs_embeds", "float32", 3), placed, "embeddings")]
    for layer in (f"encoder.layer.{at}" for at in range(config["num_hidden_layers"])):
        attention = linear(attended(states[-1], f"{layer}.attention.self"), f"{layer}.attention.output.dense")
        x = normed(attention, states[-1], f"{layer}.attention.output")
        fed = linear(graph.gelu(linear(x, f"{layer}.intermediate.dense")), f"{layer}.output.dense")
        states.append(normed(fed, x, f"{layer}.output"))
    shown = [step("Identity", states[depth]) for depth in depths(len(states) - 1)]
    for name in shown:
        graph.output(name, 3)
    return Graph(graph.model(), shown[:-1], tensors[WORDS])
