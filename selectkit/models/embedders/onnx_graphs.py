"""ONNX graphs that show their inner layers. The numbers of the fields are those of onnx.proto."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

# What torch's exporter calls the output of a layer: in BERT and its kin, and in DistilBERT.
LAYER_ENDS = ("/encoder/layer.{}/output/LayerNorm", "/transformer/layer.{}/output_layer_norm")
LAST_STEPS = ("LayerNormalization", "Add_1")  # from operator set 17 on, and before
LARGEST = 1 << 30  # bytes; a graph is copied in memory
OPERATOR_SET, IR_VERSION = 17, 8
TYPES = {"float32": 1, "int8": 3, "int64": 7}

Value = str | np.ndarray  # the name of a result, or a constant
Attribute = float | str | list[int]


class Graph(NamedTuple):
    model: Path | bytes
    inner: list[str]  # the outputs that hold inner layers
    words: np.ndarray | None = None  # a vector for each token id, if the graph takes those in place of the ids


def with_layers(weights: Path, depths: list[int]) -> Graph:
    """With the states at those depths among its outputs, if they can be found.

    Protobuf merges messages that follow each other, so the outputs are appended and nothing is parsed.
    """
    has_data_beside = any(weights.parent.glob("*data"))  # which a graph in memory would not find
    model = b"" if has_data_beside or weights.stat().st_size > LARGEST else weights.read_bytes()
    for end in LAYER_ENDS:
        for step in LAST_STEPS:
            names = [f"{end.format(depth - 1)}/{step}_output_0" for depth in depths]
            if all(_field(2, name) in model for name in names):  # as a node's output
                outputs = (_field(12, _field(1, name)) for name in dict.fromkeys(names))
                return Graph(model + _field(7, b"".join(outputs)), names)
    return Graph(weights, [])


class Builder:
    """Writes a graph, a step at a time. Each step gives the name of its result."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []

    def input(self, name: str, dtype: str, axes: int) -> str:
        self.parts.append(_field(11, _value(name, dtype, axes)))
        return name

    def output(self, name: str, axes: int) -> None:
        self.parts.append(_field(12, _value(name, "float32", axes)))

    def step(self, operator: str, *inputs: Value, **attributes: Attribute) -> str:
        return self.steps(1, operator, *inputs, **attributes)[0]

    def steps(self, count: int, operator: str, *inputs: Value, **attributes: Attribute) -> list[str]:
        """For an operator with several results."""
        names = [_field(1, one if isinstance(one, str) else self._constant(one)) for one in inputs]
        results = [f"{operator}{len(self.parts)}.{at}" for at in range(count)]
        settings = (_field(5, _field(1, name) + _attribute(value)) for name, value in attributes.items())
        node = [*names, *(_field(2, name) for name in results), _field(4, operator), *settings]
        self.parts.append(_field(1, b"".join(node)))
        return results

    def gelu(self, x: str) -> str:
        """In the steps that the runtime knows, and fuses."""
        root, one, half = (np.array(value, np.float32) for value in (2**0.5, 1, 0.5))
        twice_the_chance = self.step("Add", self.step("Erf", self.step("Div", x, root)), one)
        return self.step("Mul", self.step("Mul", x, twice_the_chance), half)

    def model(self) -> bytes:
        graph = [_field(2, "graph"), *self.parts]
        start = _field(1, IR_VERSION) + _field(8, _field(2, OPERATOR_SET))
        return b"".join([start, _header(7, sum(map(len, graph))), *graph])

    def _constant(self, values: np.ndarray) -> str:
        name, shape = f"constant{len(self.parts)}", (_field(1, size) for size in values.shape)
        about = b"".join([*shape, _field(2, TYPES[values.dtype.name]), _field(8, name), _header(9, values.nbytes)])
        self.parts += [_header(5, len(about) + values.nbytes) + about, values.tobytes()]
        return name


def _value(name: str, dtype: str, axes: int) -> bytes:
    tensor = _field(1, TYPES[dtype]) + _field(2, _field(1, b"") * axes)
    return _field(1, name) + _field(2, _field(1, tensor))


def _attribute(value: Attribute) -> bytes:
    if isinstance(value, str):
        return _field(4, value) + _field(20, 3)
    if isinstance(value, list):
        return b"".join(_field(8, one) for one in value) + _field(20, 7)
    if isinstance(value, int):
        return _field(3, value) + _field(20, 2)
    return _varint(2 << 3 | 5) + np.array(value, "<f4").tobytes() + _field(20, 1)


def _field(number: int, value: bytes | str | int) -> bytes:
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    value = value.encode() if isinstance(value, str) else value
    return _header(number, len(value)) + value


def _header(number: int, length: int) -> bytes:
    return _varint(number << 3 | 2) + _varint(length)


def _varint(number: int) -> bytes:
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
