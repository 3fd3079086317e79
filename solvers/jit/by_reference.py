"""Lets kernels pass a named tuple of arrays as one pointer.

Numba passes a tuple by value: seven machine words for each array, at every call. For a dozen
arrays that makes calls slow, and compiling several times slower still.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from solvers.jit.rows import Rows, rows_of

_Tuple = TypeVar("_Tuple", bound=type)


class Reference(types.Type):
    """Numba's type for a pointer to a named tuple."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keeps symbol names short; the full type spells out every field of every record."""
        return self.target.instance_class.__name__, ()


def by_reference(named_tuple: _Tuple) -> _Tuple:
    """Kernels may then read the tuple's arrays by name, as `Rows`, and pass it on."""

    def type_of(value: Any, context: Any) -> Reference:
        fields = [typeof_impl(field, context) for field in value]
        return Reference(types.NamedTuple(fields, named_tuple))

    typeof_impl.register(named_tuple)(type_of)
    return named_tuple


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@unbox(Reference)
def _keep_on_the_stack(kind: Reference, value: Any, c: Any) -> Any:
    native = c.unbox(kind.target, value)
    pointer = cgutils.alloca_once_value(c.builder, native.value)
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        if name not in fields:
            return None
        field = kind.target[fields.index(name)]
        return field if isinstance(field, Reference) else Rows(field)


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, place)
    if isinstance(kind.target[place], Reference):
        return builder.load(field)
    return rows_of(context, builder, Rows(kind.target[place]), field)
