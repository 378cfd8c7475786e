"""DINOv2 as an ONNX graph for one picture, made from its safetensors, in float32 or with products of 8 bits.

States are rounded on a scale that is set anew for each run, so in a batch one picture would change another's vector.
"""

from pathlib import Path

import numpy as np

from selectkit.models.embedders.model_files import tensors_in
from selectkit.models.embedders.onnx_graphs import Builder, Value

# Without VNNI, two products of a byte and a weight are summed in 16 bits, and 2 × 255 × 63 cannot overflow them.
LARGEST_WEIGHT = 63
SIDE = 224  # pixels
SHARPNESS = -0.75  # of torch's bicubic kernel


def is_plain_dinov2(config: dict) -> bool:
    is_usual = config.get("hidden_act") == "gelu" and config.get("qkv_bias") and not config.get("use_swiglu_ffn")
    return bool(is_usual) and config.get("architectures") == ["Dinov2Model"] and SIDE % config["patch_size"] == 0


def dinov2_graph(weights: Path, config: dict, merged: int, quantized: bool) -> bytes:
    """From `pixels`, which are 3 × SIDE × SIDE, to the class token's last state."""
    tensors, graph = tensors_in(weights), Builder()
    step, heads, width = graph.step, config["num_attention_heads"], config["hidden_size"]
    patch, layers = config["patch_size"], config["num_hidden_layers"]
    across, first = SIDE // patch, np.array([0])

    def number(value: float | np.ndarray) -> np.ndarray:
        return np.array(value, np.float32)

    def product(x: str, matrix: np.ndarray) -> str:
        if not quantized:
            return step("MatMul", x, matrix)
        units = np.maximum(np.abs(matrix).max(axis=0), 1e-20) / LARGEST_WEIGHT
        rounded, unit, zero = graph.steps(3, "DynamicQuantizeLinear", x)
        sums = step("MatMulInteger", rounded, np.rint(matrix / units).astype(np.int8), zero, np.zeros_like(units, "i1"))
        return step("Mul", step("Cast", sums, to=1), step("Mul", unit, number(units)))

    def linear(x: str, *names: str, gain: float | np.ndarray = 1) -> str:
        matrix, bias = (np.concatenate([tensors[f"{name}.{part}"] for name in names]) for part in ("weight", "bias"))
        return step("Add", product(x, matrix.T * gain), bias * gain)

    def normed(x: str, name: str) -> str:
        affine = tensors[f"{name}.weight"], tensors[f"{name}.bias"]
        return step("LayerNormalization", x, *affine, epsilon=float(config["layer_norm_eps"]))

    def attended(x: str, name: str, is_last: bool) -> tuple[str, str]:
        """With the keys. A token counts for as many patches as it stands for."""
        gain = number(np.repeat([(width / heads) ** -0.5, 1, 1], width))
        joined = linear(x, f"{name}.query", f"{name}.key", f"{name}.value", gain=gain)
        by_head = step("Transpose", step("Reshape", joined, np.array([0, 3, heads, -1])), perm=[1, 2, 0, 3])
        query, key, value = (step("Gather", by_head, np.array(at)) for at in range(3))
        query = step("Gather", query, first, axis=1) if is_last else query
        scores = step("MatMul", query, step("Transpose", key, perm=[0, 2, 1]))
        scores = step("Add", scores, step("Transpose", step("Log", sizes))) if isinstance(sizes, str) else scores
        mixed = step("Transpose", step("MatMul", step("Softmax", scores), value), perm=[1, 0, 2])
        return step("Reshape", mixed, np.array([-1, width])), key

    squares = step("Reshape", graph.input("pixels", "float32", 3), np.array([3, across, patch, across, patch]))
    patches = step("Reshape", step("Transpose", squares, perm=[1, 3, 0, 2, 4]), np.array([across**2, -1]))
    projection, places = "embeddings.patch_embeddings.projection", tensors["embeddings.position_embeddings"][0]
    x = step("MatMul", patches, tensors[f"{projection}.weight"].reshape(width, -1).T)
    x = step("Add", x, number(_resampled(places[1:], across) + tensors[f"{projection}.bias"]))
    x = step("Concat", tensors["embeddings.cls_token"][0] + places[:1], x, axis=0)
    tokens = 1 + across**2
    sizes: Value = np.ones((tokens, 1), np.float32)
    for at in range(layers):
        layer, is_last = f"encoder.layer.{at}", at == layers - 1  # of the last, only the class token is needed
        mixed, keys = attended(normed(x, f"{layer}.norm1"), f"{layer}.attention.attention", is_last)
        mixed = linear(mixed, f"{layer}.attention.output.dense", gain=tensors[f"{layer}.layer_scale1.lambda1"])
        x = step("Add", step("Gather", x, first) if is_last else x, mixed)
        if at >= layers // 3 and not is_last and (count := min(merged, (tokens - 1) // 2)):
            x, sizes = _merged(graph, x, sizes, keys, tokens, count)
            tokens -= count
        inner = graph.gelu(linear(normed(x, f"{layer}.norm2"), f"{layer}.mlp.fc1"))
        x = step("Add", x, linear(inner, f"{layer}.mlp.fc2", gain=tensors[f"{layer}.layer_scale2.lambda1"]))
    graph.output(normed(x, "layernorm"), 2)
    return graph.model()


def _merged(graph: Builder, x: str, sizes: Value, keys: str, tokens: int, count: int) -> tuple[str, str]:
    """The `count` odd tokens that are most like an even one join it (Bolya et al., 2023). The class token stays."""
    step, odd, even = graph.step, np.arange(1, tokens, 2), np.arange(2, tokens, 2)
    looks = step("LpNormalization", step("ReduceMean", keys, axes=[0], keepdims=0))
    likeness = step("MatMul", step("Gather", looks, odd), step("Transpose", step("Gather", looks, even)))
    _, order = graph.steps(2, "TopK", step("ReduceMax", likeness, axes=[1], keepdims=0), np.array([len(odd)]))
    going, staying = (step("Gather", order, part) for part in np.split(np.arange(len(odd)), [count]))
    partners = step("Gather", step("ArgMax", likeness, axis=1), going)

    def summed(rows: Value) -> str:
        gone, kept = (step("Gather", rows, step("Gather", odd, some)) for some in (going, staying))
        joined = step("ScatterND", step("Gather", rows, even), partners, gone, reduction="add")
        return step("Concat", step("Gather", rows, np.array([0])), kept, joined, axis=0)

    return step("Div", summed(step("Mul", x, sizes)), new_sizes := summed(sizes)), new_sizes


def _resampled(places: np.ndarray, across: int) -> np.ndarray:
    """The rows of a square grid, for one of another size, as torch's bicubic `interpolate` gives them."""
    had = round(len(places) ** 0.5)
    centres = (np.arange(across) + 0.5) * had / across - 0.5
    nearest = np.floor(centres).astype(int)[:, None] + np.arange(-1, 3)
    far = np.abs(centres[:, None] - nearest)
    inner, outer = np.polyval([SHARPNESS + 2, -SHARPNESS - 3, 0, 1], far), SHARPNESS * np.polyval([1, -5, 8, -4], far)
    shares, at, grid = np.where(far <= 1, inner, outer), nearest.clip(0, had - 1), places.reshape(had, had, -1)
    rows = np.einsum("ak,akjd->ajd", shares, grid[at])
    return np.einsum("bk,abkd->abd", shares, rows[:, at]).reshape(across**2, -1)
