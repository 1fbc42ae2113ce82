"""Leave out reference counting in a kernel that only borrows its caller's arrays.

Numba counts references with two atomic operations for each array in each call, and the arrays of a
named tuple count one by one. That is slow to compile and slow to run. It is needless where every
array is an argument or a view of one, since the caller keeps those alive.
"""

from typing import Any

from numba.core import compiler, ir, types
from numba.core.compiler_machinery import AnalysisPass, register_pass
from numba.core.typed_passes import AnnotateTypes

# The operations that make no new array, whatever they are given.
_VIEWS = {"build_tuple", "cast", "exhaust_iter", "getiter", "iternext", "pair_first", "pair_second"}


@register_pass(mutates_CFG=False, analysis_only=True)
class _DropReferenceCounts(AnalysisPass):
    """The compiler pass that does it. Numba refuses to compile any allocation that it missed."""

    _name = "teamgames_drop_reference_counts"

    def __init__(self) -> None:
        AnalysisPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks.values()
        if not _counted(state.return_type, state) and all(
            _borrows(statement, state) for block in blocks for statement in block.body
        ):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
            vars(state.targetctx).pop("nrt", None)  # or it would keep the original's setting
        return False


class Pipeline(compiler.CompilerBase):
    """Numba's usual passes, and one that drops the reference counts before lowering."""

    def define_pipelines(self) -> list[Any]:
        """Return the passes."""
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_DropReferenceCounts, AnnotateTypes)
        passes.finalize()
        return [passes]


def _borrows(statement: Any, state: Any) -> bool:
    """Return whether a statement surely allocates nothing. In doubt the answer is no."""

    def counted(*variables: Any) -> bool:
        return any(_counted(state.typemap[variable.name], state) for variable in variables)

    if isinstance(statement, ir.SetItem):
        return not counted(statement.index, statement.value)
    if isinstance(statement, ir.StaticSetItem):
        return not counted(statement.value)
    if not isinstance(statement, ir.Assign) or not isinstance(value := statement.value, ir.Expr):
        return not isinstance(statement, ir.Print | ir.DynamicRaise)
    if value.op in _VIEWS or value.op in ("getattr", "static_getitem"):
        return True
    if value.op == "getitem":
        return not counted(value.index)
    if value.op == "call":
        function = state.typemap[value.func.name]
        # A kernel balances its own counts, and one of our instructions has none.
        key = getattr(function, "typing_key", None)
        if isinstance(function, types.Dispatcher) or key is len or hasattr(key, "uncompiled"):
            return not counted(statement.target)
        if isinstance(function, types.BoundFunction):
            return False
    return not counted(statement.target, *value.list_vars())


def _counted(kind: Any, state: Any) -> bool:
    """Return whether a value of type `kind` holds memory whose references Numba counts."""
    return state.targetctx.data_model_manager[kind].contains_nrt_meminfo()
