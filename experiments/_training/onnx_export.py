"""A policy file as an ONNX graph from raw observations to the deterministic action."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...agents._policy import load_policy
from ...agents._policy_file import POLICY_KEY, Input, Policy
from ...assets._errors import UsageError, missing_extra

try:
    import onnx
    from onnx import helper, numpy_helper
    from onnx.reference import ReferenceEvaluator
except ImportError:
    raise missing_extra("Exporting to ONNX", "onnx") from None

OPSET = 17
_IR_VERSION = 8  # that of opset 17; the library's newest would shut out older runtimes
_CHECKED_OBSERVATIONS = 16


def export_onnx(source: str | Path, out: Path) -> dict[str, Any]:
    """Writes the graph, and reports its interface and how far it is from `predict` on sample observations."""
    agent = load_policy(source)
    policy = agent.policy
    model = _Graph(policy).model()
    onnx.checker.check_model(model, full_check=True)
    samples = _samples(policy)
    exported: Any = ReferenceEvaluator(model).run(None, {_name(key): value for key, value in samples.items()})
    error = np.abs(exported[0] - agent.predict(samples.get(None, samples))[0]).max()
    partial = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(model.SerializeToString())
            partial.replace(out)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as failure:
        raise UsageError(f"Cannot write {out}: {failure.strerror}. Choose another --out.") from None
    network = policy.info.network
    return {
        "path": str(out),
        "opset": OPSET,
        "inputs": {_name(spec.key): {"shape": ["batch", *spec.shape], "dtype": spec.dtype} for spec in network.inputs},
        "outputs": {"action": {"shape": ["batch", *network.actions.shape], "dtype": str(exported[0].dtype)}},
        "max_error": float(error),
    }


def _name(key: str | None) -> str:
    return key or "observation"


def _samples(policy: Policy) -> dict[str | None, np.ndarray]:
    """Observations spread like those of training."""
    rng, count = np.random.default_rng(0), _CHECKED_OBSERVATIONS
    mean, scale = policy.weights["mean"], policy.weights["scale"]
    vectors = mean + rng.standard_normal((count, len(mean))) / scale
    samples: dict[str | None, np.ndarray] = {}
    for spec in policy.info.network.inputs:
        if spec.image_scale is None:
            values, vectors = np.split(vectors, [math.prod(spec.shape)], axis=1)
        else:
            values = rng.random((count, *spec.shape)) / spec.image_scale
        samples[spec.key] = values.reshape(count, *spec.shape).astype(spec.dtype)
    return samples


class _Graph:
    """Mirrors `TrainedAgent`, step by step. Values are the names of the graph's edges."""

    def __init__(self, policy: Policy) -> None:
        self._info, self._network, self._weights = policy.info, policy.info.network, policy.weights
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def model(self) -> Any:
        actions = self._network.actions
        hidden = self._features()
        for layer in range(len(self._network.layers)):
            hidden = self._activate(self._layer("Gemm", f"dense.{layer}", hidden, transB=1))
        head = self._layer("Gemm", "head", hidden, transB=1)
        discrete = actions.kind == "categorical"
        flat = self._choose(head) if discrete else self._continuous(head)
        shape = self._constant(np.array([0, *actions.shape], np.int64))  # 0 keeps the batch axis
        self._nodes.append(helper.make_node("Reshape", [flat, shape], ["action"]))
        graph = helper.make_graph(
            self._nodes,
            "policy",
            [_port(_name(spec.key), spec.dtype, spec.shape) for spec in self._network.inputs],
            [_port("action", "int64" if discrete else "float32", actions.shape)],
            self._constants,
        )
        model = helper.make_model(
            graph,
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=_IR_VERSION,
            producer_name="twingym",
            producer_version=__version__,
        )
        helper.set_model_props(model, {POLICY_KEY: self._info.model_dump_json()})
        return model

    def _features(self) -> str:
        inputs, clip = self._network.inputs, self._network.clip
        features = []
        if vectors := [self._op("Flatten", self._input(spec.key)) for spec in inputs if spec.image_scale is None]:
            vector = self._op("Concat", *vectors, axis=1)
            if clip is not None:
                vector = self._op("Mul", self._op("Sub", vector, self._weights["mean"]), self._weights["scale"])
                vector = self._op("Clip", vector, -clip, clip)
            features.append(vector)
        features += [self._encode(f"image.{i}", spec) for i, spec in enumerate(inputs) if spec.image_scale is not None]
        return self._op("Concat", *features, axis=1)

    def _encode(self, name: str, spec: Input) -> str:
        image = self._op("Clip", self._op("Mul", self._input(spec.key), spec.image_scale), 0.0, 1.0)
        image = self._op("Transpose", image, perm=[0, 3, 1, 2])
        for layer, stride in enumerate(self._network.strides):
            image = self._op("Relu", self._layer("Conv", f"{name}.conv.{layer}", image, strides=[stride, stride]))
        return self._op("Relu", self._layer("Gemm", f"{name}.out", self._op("Flatten", image), transB=1))

    def _activate(self, x: str) -> str:
        if self._network.activation == "swish":
            return self._op("Mul", x, self._op("Sigmoid", x))
        return self._op(self._network.activation.capitalize(), x)

    def _continuous(self, head: str) -> str:
        actions = self._network.actions
        low, high = np.array(actions.low, np.float32), np.array(actions.high, np.float32)
        if actions.kind == "squashed":
            head = self._op("Add", self._op("Tanh", head), 1.0)
            head = self._op("Add", self._op("Mul", head, 0.5 * (high - low)), low)
        return self._op("Min", self._op("Max", head, low), high)

    def _choose(self, logits: str) -> str:
        if mask := self._network.mask:
            allowed = self._columns(self._op("Flatten", self._input(mask.key)), mask.start, mask.stop)
            logits = self._op("Where", self._op("Greater", allowed, 0.5), logits, -np.inf)
        choices = self._network.actions.choices
        ends = np.cumsum(choices).tolist()
        branches = [self._columns(logits, end - size, end) for size, end in zip(choices, ends, strict=True)]
        return self._op("Concat", *(self._op("ArgMax", branch, axis=1) for branch in branches), axis=1)

    def _input(self, key: str | None) -> str:
        return self._op("Cast", _name(key), to=onnx.TensorProto.FLOAT)

    def _columns(self, x: str, start: int, stop: int) -> str:
        return self._op("Slice", x, *(self._constant(np.array([value], np.int64)) for value in (start, stop, 1)))

    def _layer(self, operator: str, name: str, x: str, **attributes: Any) -> str:
        return self._op(operator, x, self._weights[f"{name}.weight"], self._weights[f"{name}.bias"], **attributes)

    def _op(self, operator: str, *operands: Any, **attributes: Any) -> str:
        names = [x if isinstance(x, str) else self._constant(np.asarray(x, np.float32)) for x in operands]
        output = f"{operator}:{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, array: np.ndarray) -> str:
        self._constants.append(numpy_helper.from_array(array, f"constant:{len(self._constants)}"))
        return self._constants[-1].name


def _port(name: str, dtype: str, shape: tuple[int, ...]) -> Any:
    return helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), ["batch", *shape])
