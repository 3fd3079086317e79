"""An array as kernels see it: rows that can be read, written and counted, and nothing more.

Where numba would count a negative index from the end, this raises `IndexError` for any index out
of range, at the same price. So a bug in a kernel costs an improvement, never the process.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model
from numba.np.arrayobj import load_item, store_item


class Rows(types.Type):
    """Numba's type for such an array: a pointer and a count."""

    def __init__(self, array: Any) -> None:
        self.array = array
        super().__init__(f"rows of {array.dtype}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Rows{self.array.dtype._code}", ()


@register_model(Rows)
class _PointerAndCount(models.StructModel):
    def __init__(self, manager: Any, kind: Rows) -> None:
        fields = [("data", types.CPointer(kind.array.dtype)), ("count", types.intp)]
        super().__init__(manager, kind, fields)


def rows_of(context: Any, builder: Any, kind: Rows, array_pointer: Any) -> Any:
    layout = context.data_model_manager.lookup(kind.array)
    values = (
        builder.load(cgutils.gep_inbounds(builder, array_pointer, 0, layout.get_field_position(f)))
        for f in ("data", "nitems")
    )
    return cgutils.pack_struct(builder, list(values))


@infer_global(len)
class _Len(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], Rows) else None


@infer_global(operator.getitem)
class _Get(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        rows = arguments[0]
        return rows.array.dtype(rows, types.intp) if isinstance(rows, Rows) else None


@infer_global(operator.setitem)
class _Set(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        rows = arguments[0]
        return types.none(rows, types.intp, rows.array.dtype) if isinstance(rows, Rows) else None


@lower_builtin(len, Rows)
def _count(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


def _row_pointer(context: Any, builder: Any, rows: Any, index: Any) -> Any:
    outside = builder.icmp_unsigned(">=", index, builder.extract_value(rows, 1))
    with builder.if_then(outside, likely=False):
        message = f"no such row, in {builder.module.name.partition('$')[0]}"
        context.call_conv.return_user_exc(builder, IndexError, (message,))
    return builder.gep(builder.extract_value(rows, 0), [index], inbounds=True)


@lower_builtin(operator.getitem, Rows, types.intp)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = _row_pointer(context, builder, *arguments)
    return load_item(context, builder, signature.args[0].array, pointer)


@lower_builtin(operator.setitem, Rows, types.intp, types.Any)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows, index, value = arguments
    pointer = _row_pointer(context, builder, rows, index)
    store_item(context, builder, signature.args[0].array, value, pointer)
    return context.get_dummy_value()
