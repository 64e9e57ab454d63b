"""The compiled kernels as PyTensor operations. They run in Numba mode only."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from apps.survival.engine.bayes.model import maps


class _KernelOp(Op):
    """Only its first `variables` inputs vary, and only its first `results` outputs have gradients."""

    __props__ = ()
    kernel: Any
    output_types: tuple[Any, ...]
    variables = results = 0

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(each) for each in inputs], [kind() for kind in self.output_types])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        raise NotImplementedError('Compile with mode="NUMBA".')

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [
            [given < self.variables and output < self.results for output in range(len(node.outputs))]
            for given in range(len(node.inputs))
        ]

    def with_constants(self, gradients: list[Any], inputs: list[Any]) -> list[Any]:
        return [*gradients, *(DisconnectedType()() for _ in inputs[self.variables :])]


class CaptureHistories(_KernelOp):
    """The log likelihood of the parameters and effects, and its gradient by each."""

    kernel = staticmethod(maps.histories)
    output_types = (pt.dscalar, pt.dvector, pt.dvector)
    variables, results = 2, 1

    def L_op(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        return self.with_constants([cotangents[0] * gradient for gradient in outputs[1:]], inputs)


class FromPosition(_KernelOp):
    kernel = staticmethod(maps.from_position)
    output_types = (pt.dvector, pt.dvector, pt.dvector, pt.dscalar, pt.dmatrix)
    variables, results = 1, 4

    def L_op(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        *unknowns, _, kept = outputs
        return self.with_constants([_ToPosition()(*inputs[1:], *unknowns, kept, *cotangents[:4])], inputs)


class _ToPosition(_KernelOp):
    kernel = staticmethod(maps.to_position)
    output_types = (pt.dvector,)


@numba_funcify.register(_KernelOp)
def _compiled(op: _KernelOp, **kwargs: Any) -> Any:
    return op.kernel
