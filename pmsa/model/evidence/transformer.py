"""ESM-2's forward pass (Lin and others, 2023), as a graph for ONNX Runtime.

It is a transformer encoder with rotary positions. Each layer adds two things to every residue's
vector: what it gathers from the other residues by attention, and a function of the vector itself.
Each sequence is run alone and on one thread, so its numbers depend on nothing else.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pmsa.core.arrays import Array
from pmsa.core.letters import AMINO_ACIDS
from pmsa.core.workers import stop_if_abandoned

# Facts of the published models. Their vocabulary has four special tokens before the letters.
START, END = 0, 2
TOKENS = np.array([4 + "LAGVSERTIDPKQNFYMHWCX".index(x) for x in AMINO_ACIDS + "X"])
HEADS, WINDOW = 20, 1022  # the window is the most residues that they were trained on
UNMASKED_SHARE = 0.88  # training blanked the other tokens, so whole sequences are scaled by this
OVERLAP = 256  # residues that two windows share; each keeps its nearer half

# One layer, from x@ to the next x, in ONNX's own notation. The @ stands for the layer's number.
LAYER = """
    seen@ = LayerNormalization(x@, seen_scale@, seen_shift@)
    query@ = Gemm<transB = 1>(seen@, query_weights@, query_bias@)
    key@ = Gemm<transB = 1>(seen@, key_weights@, key_bias@)
    value@ = Gemm<transB = 1>(seen@, value_weights@, value_bias@)
    queries@ = pmsa.Turned(query@, by_head, cosines, sines, other_half)
    keys@ = pmsa.Turned(key@, by_head, cosines, sines, other_half)
    values@ = Reshape(value@, by_head)
    head_queries@ = Transpose<perm = [1, 0, 2]>(queries@)
    head_keys@ = Transpose<perm = [1, 2, 0]>(keys@)
    head_values@ = Transpose<perm = [1, 0, 2]>(values@)
    scores@ = MatMul(head_queries@, head_keys@)
    attention@ = Softmax(scores@)
    head_sums@ = MatMul(attention@, head_values@)
    sums@ = Transpose<perm = [1, 0, 2]>(head_sums@)
    flat@ = Flatten(sums@)
    gathered@ = Gemm<transB = 1>(flat@, gathered_weights@, gathered_bias@)
    middle@ = Add(x@, gathered@)
    own@ = LayerNormalization(middle@, own_scale@, own_shift@)
    wide@ = Gemm<transB = 1>(own@, wide_weights@, wide_bias@)
    bent@ = Gelu(wide@)
    narrow@ = Gemm<transB = 1>(bent@, narrow_weights@, narrow_bias@)
    x{next} = Add(middle@, narrow@)
    output{next} = LayerNormalization(x{next}, ones)
"""
# In each head, features k and half + k are a point in a plane, which the position turns.
TURNED = """
<domain: "pmsa", opset_import: ["" : 20]>
Turned (flat, by_head, cosines, sines, other_half) => (turned) {
    heads = Reshape(flat, by_head)
    partners = MatMul(heads, other_half)
    along = Mul(heads, cosines)
    across = Mul(partners, sines)
    turned = Add(along, across)
}
"""
# The names that the published file has for a layer's weights.
NORMS = {"seen": "attention.LayerNorm", "own": "LayerNorm"}
DENSE = {
    "query": "attention.self.query",
    "key": "attention.self.key",
    "value": "attention.self.value",
    "gathered": "attention.output.dense",
    "wide": "intermediate.dense",
    "narrow": "output.dense",
}


def _constants(
    tensors: Mapping[str, Array], layers: int, width: int
) -> Iterator[tuple[str, Array]]:
    size = width // HEADS
    yield "by_head", np.array([-1, HEADS, size], np.int64)
    yield "ones", np.ones(width, np.float32)
    yield "other_half", np.kron([[0, 1], [-1, 0]], np.eye(size // 2)).astype(np.float32)
    for layer in range(layers):
        for names, parts in (NORMS, ("scale", "shift")), (DENSE, ("weights", "bias")):
            for ours, theirs in names.items():
                for part, their_part in zip(parts, ("weight", "bias"), strict=True):
                    values = tensors[f"encoder.layer.{layer}.{theirs}.{their_part}"]
                    yield (
                        f"{ours}_{part}{layer}",
                        values * size**-0.5 if ours == "query" else values,
                    )


def _turning_speeds(size: int) -> Array:
    """Radians a residue, for each plane of a head. Not every copy of a model stores them."""
    speeds = 10_000 ** -(np.arange(0, size, 2) / size)
    return speeds.astype(np.float16).astype(np.float32)  # as they were rounded in training


def _session(tensors: Mapping[str, Array], layers: Sequence[int], width: int) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it is read when onnxruntime is imported
    import onnx
    import onnxruntime

    body = "".join(LAYER.format(next=k + 1).replace("@", str(k)) for k in range(max(layers)))
    outputs = ", ".join(f"output{k}" for k in layers)
    turns = f"float[n, 1, {width // HEADS}]"
    model = onnx.parser.parse_model(f"""
        <ir_version: 9, opset_import: ["" : 20, "pmsa" : 1]>
        esm (float[n, {width}] x0, {turns} cosines, {turns} sines) => (float[n, m] outputs) {{
            {body}
            outputs = Concat<axis = 1>({outputs})
        }}
        {TURNED}
    """)
    for name, values in _constants(tensors, max(layers), width):
        model.graph.initializer.append(onnx.numpy_helper.from_array(values, name))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3  # errors only
    options.enable_mem_pattern = False  # it would keep a plan for every length
    onnxruntime.disable_telemetry_events()
    model = model.SerializeToString()
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


class Transformer:
    def __init__(self, tensors: Mapping[str, Array], layers: Sequence[int]) -> None:
        """`layers` are those whose outputs are wanted, counted from 1. No later one is run."""
        self._letters = tensors["embeddings.word_embeddings.weight"] * UNMASKED_SHARE
        self._session = _session(tensors, layers, self._letters.shape[1])
        speeds = _turning_speeds(self._letters.shape[1] // HEADS)
        angles = np.outer(np.arange(WINDOW + 2), np.tile(speeds, 2))
        self._turns = np.array([np.cos(angles), np.sin(angles)], np.float32)[:, :, None]

    def _outputs(self, plain_codes: Array) -> Array:
        stop_if_abandoned()
        x = self._letters[np.r_[START, TOKENS[plain_codes], END]]
        cosines, sines = self._turns[:, : len(x)]
        return self._session.run(None, {"x0": x, "cosines": cosines, "sines": sines})[0][1:-1]

    def windows(self, plain_codes: Array) -> Iterator[Array]:
        """For one stretch of residues after another: the wanted layers' outputs, side by side.

        Each has a mean of 0 and a variance of 1. A sequence past the model's window takes several.
        """
        length = len(plain_codes)
        count = max(-(-(length - OVERLAP) // (WINDOW - OVERLAP)), 1)
        size = -(-(length + (count - 1) * OVERLAP) // count)
        starts = np.linspace(0, length - size, count).astype(int)
        cuts = np.r_[0, (starts[1:] + starts[:-1] + size) // 2, length]
        for start, first, end in zip(starts, cuts, cuts[1:], strict=False):
            yield self._outputs(plain_codes[start : start + size])[first - start : end - start]
