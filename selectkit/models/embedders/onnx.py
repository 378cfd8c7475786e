"""A sentence-transformers model on ONNX Runtime, which starts in a fraction of torch's time, and runs faster."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from selectkit.models.cache import batched
from selectkit.models.embedders.bert_graph import bert_graph, plain_bert
from selectkit.models.embedders.model_files import Pass, depths, settings_in, wrapping_of
from selectkit.models.embedders.onnx_graphs import Graph, with_layers
from selectkit.models.loading import downloaded, file_of, length_batches

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

MINILM = "sentence-transformers/all-MiniLM-L6-v2"
WEIGHTS_FROM = {MINILM: "Xenova/all-MiniLM-L6-v2"}
FLOAT32 = ("onnx/model.onnx", "model.onnx")
INT8 = ("onnx/model_quantized.onnx", "onnx/model_quint8_avx2.onnx", "model_quantized.onnx")
BATCH_TOKENS = 512  # few enough for the activations to stay in a core's cache
TOKENIZED_AT_ONCE = 512  # texts
STALE_SECONDS = 600
STATES = ("last_hidden_state", "token_embeddings")
WIDTHS = ("hidden_size", "dim", "d_model", "n_embd")  # as the families of models call it

# From b×t×d states and a b×t×1 mask, which pads on the right.
POOLINGS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "mean": lambda states, mask: (mask.mT @ states)[:, 0] / np.maximum(mask.sum(axis=1), 1),
    "cls": lambda states, mask: states[:, 0],
    "max": lambda states, mask: np.where(mask, states, -np.inf).max(axis=1),
    "lasttoken": lambda states, mask: states[np.arange(len(states)), mask.sum(axis=(1, 2)).astype(int) - 1],
}
OLD_NAMES = {"mean_tokens": "mean", "cls_token": "cls", "max_tokens": "max"}


def weights_of(name: str, quantized: bool, layers: bool = False) -> Path | None:
    """For `layers`, a plain BERT's own weights serve, unless ONNX weights are at hand."""
    if layers and not quantized and name not in WEIGHTS_FROM:
        at_hand = (downloaded(name, path) or Path(name, path).expanduser().is_file() for path in FLOAT32)
        if not any(at_hand) and (plain := plain_bert(name)):
            return plain
    files = (file_of(WEIGHTS_FROM.get(name, name), path) for path in (INT8 if quantized else FLOAT32))
    return next(filter(None, files), None)


class OnnxModel:
    """Raises for a model that it would not embed exactly as sentence-transformers does.

    Unless it is `trusting`, as edition 2 is: that pools the first output with three axes, whatever it holds.
    """

    def __init__(self, name: str, weights: Path, trusting: bool = False, layers: bool = False) -> None:
        from tokenizers import Tokenizer

        config, own = settings_in(name, "config.json"), settings_in(name, "sentence_bert_config.json")
        self.wrapping, self.lowers = wrapping_of(name), own.get("do_lower_case")
        self.pooling, self.normalizes = _modules(name, config, self.wrapping.prompt)
        longest = settings_in(name, "tokenizer_config.json").get("model_max_length")
        limits = (limit for limit in (longest, config.get("max_position_embeddings")) if limit and limit > 0)
        self.window = int(own.get("max_seq_length") or min(limits))
        trained = Path(name, "model.safetensors").expanduser()
        if trained.is_file() and trained.stat().st_mtime > weights.stat().st_mtime + STALE_SECONDS:
            raise ValueError(f"{weights.name} is older than {trained.name}")
        self.tokenizer = Tokenizer.from_file(str(file_of(name, "tokenizer.json")))
        self.tokenizer.no_padding()
        self.tokenizer.enable_truncation(self.window)
        self.padding = config.get("pad_token_id") or 0

        graph, inner, self.words = _graph(weights, config, layers)
        self.session = session_of(graph)
        self.inputs = [one.name for one in self.session.get_inputs()]
        outputs = [one.name for one in self.session.get_outputs() if len(one.shape) == 3 and one.name not in inner]
        found = self.session.run(outputs, self._inputs([self.tokenizer.encode("Does it run?").ids]))
        widths = {output: array.shape[-1] for output, array in zip(outputs, found, strict=False)}
        states = states_among(widths, config)
        if not (states or (trusting and outputs)):
            given = ", ".join(f"{output} of width {width}" for output, width in widths.items()) or "no token vectors"
            raise ValueError(f"{weights.name} gives {given}, and not the last hidden states that config.json describes")
        self.output = outputs[0] if trusting else states
        self.layers = [*inner, str(self.output)] if inner else []
        if self.output != states:
            warnings.warn(
                f"The stored vectors of {name} pool its ONNX output {self.output}, which may not be its hidden states. "
                "New rows are embedded likewise, to fit them. A new campaign would use the hidden states.",
                stacklevel=2,
            )
        self(["Does it run?"])

    def __call__(self, texts: list[str], layers: bool = False) -> Pass:
        texts = [self.wrapping.prompt + text for text in texts]
        jobs, truncated = [], list[bool]()
        threads = ThreadPoolExecutor(cores())
        try:
            for some in batched(map(str.lower, texts) if self.lowers else texts, TOKENIZED_AT_ONCE):
                encoded = self.tokenizer.encode_batch_fast(some)  # while the threads run the earlier ones
                tokens = [one.ids for one in encoded]
                for rows in length_batches(list(map(len, tokens)), max(BATCH_TOKENS, *map(len, tokens))):
                    job = threads.submit(self._run, [tokens[row] for row in rows], self.layers if layers else [])
                    jobs.append((np.add(rows, len(truncated)), job))
                truncated += [bool(one.overflowing) for one in encoded]
            vectors, inner = map(np.concatenate, zip(*(job.result() for _, job in jobs), strict=True))
        finally:
            threads.shutdown(cancel_futures=True)
        if self.normalizes:
            vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
        order = np.argsort(np.concatenate([rows for rows, _ in jobs]))
        return Pass(vectors[order, : self.wrapping.dimensions], np.array(truncated), inner[order])

    def _run(self, tokens: list[list[int]], layers: list[str]) -> tuple[np.ndarray, np.ndarray]:
        names = [*dict.fromkeys([self.output, *layers])]
        found = (one.astype(np.float32, copy=False) for one in self.session.run(names, self._inputs(tokens)))
        states = dict(zip(names, found, strict=True))
        real = np.arange(states[self.output].shape[1]) < np.array(list(map(len, tokens)))[:, None]
        mask = real[..., None].astype(np.float32)
        means = [POOLINGS["mean"](states[name], mask) for name in layers]
        return self.pooling(states[self.output], mask), np.hstack(means or [np.empty((len(tokens), 0))])

    def _inputs(self, tokens: list[list[int]]) -> dict[str, np.ndarray]:
        lengths = np.array(list(map(len, tokens)))
        places = np.tile(np.arange(max(lengths.max(), 1)), (len(tokens), 1))
        ids, mask = np.full_like(places, self.padding), places < lengths[:, None]
        ids[mask] = np.concatenate(tokens)
        known = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids, "position_ids": places}
        given = {} if self.words is None else {"inputs_embeds": self.words[ids]}
        return given | {name: known[name].astype(np.int64) for name in self.inputs if name not in given}


def session_of(graph: Path | bytes) -> "InferenceSession":
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # A batch for each core is faster than all cores on each batch, and they share the weights.
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])


def _graph(weights: Path, config: dict, layers: bool) -> Graph:
    if weights.suffix == ".safetensors":
        return bert_graph(weights, config)
    count = config.get("num_hidden_layers") or config.get("n_layers") or 0
    return with_layers(weights, depths(count)[:-1]) if layers else Graph(weights, [])


def states_among(widths: dict[str, int], config: dict) -> str | None:
    """The output that holds the last hidden states. An export for a task gives logits, or every layer's states."""
    width = next((config[key] for key in WIDTHS if key in config), None)
    fitting = [name for name in widths if widths[name] == width and "logits" not in name]
    if named := [name for name in fitting if name in STATES]:
        return named[0]
    may_be_logits = width in (config.get("vocab_size"), len(config.get("id2label") or ()))
    return fitting[0] if len(fitting) == 1 and not may_be_logits else None


def _modules(name: str, config: dict, prompt: str) -> tuple[Callable[[np.ndarray, np.ndarray], np.ndarray], bool]:
    """The pooling, and whether the vectors are then scaled to length 1."""
    if not (modules := settings_in(name, "modules.json")):
        return POOLINGS["lasttoken" if "ForCausalLM" in str(config.get("architectures")) else "mean"], False
    kinds = [module["type"].rpartition(".")[2] for module in modules]
    if kinds not in (["Transformer", "Pooling"], ["Transformer", "Pooling", "Normalize"]) or modules[0]["path"]:
        raise ValueError(f"its modules are {', '.join(kinds)}")
    settings = settings_in(name, f"{modules[1]['path']}/config.json")
    old = [key.removeprefix("pooling_mode_") for key, on in settings.items() if on and key.startswith("pooling_mode_")]
    mode = settings.get("pooling_mode") or " and ".join(OLD_NAMES.get(one, one) for one in old)
    if str(mode) not in POOLINGS or (prompt and not settings.get("include_prompt", True)):
        raise ValueError(f"it pools by {mode}" + " without its prompt" * (str(mode) in POOLINGS))
    return POOLINGS[mode], "Normalize" in kinds


def cores() -> int:
    limit = os.environ.get("OMP_NUM_THREADS", "")  # which Ray sets for its workers
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, int(limit)) if limit.isdecimal() else cores
