"""Loops over a round's messages where they lie: in send buffers, or where MPI left them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

_WORDS = "at", "stop", "next_span", "last_span"
_SPAN_BYTES = 16
_FORESEEN = 48  # messages ahead, which is about how many can be read in one trip to memory


class _Inbox(types.SimpleIteratorType):
    """This iterator yields each message in place, or a copy that was read one message ahead.

    Where a CPU may not run a load before an earlier store, as on many cloud hosts, a loop that
    stores to `note.port_index` cannot otherwise start on a message until it has placed the last.
    """

    def __init__(self, message: Any, copies: bool) -> None:
        super().__init__(f"inbox({message}, {copies})", message)
        self.copies = copies


@register_model(_Inbox)
class _InboxModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Inbox) -> None:
        words = [(name, types.EphemeralPointer(types.int64)) for name in _WORDS]
        super().__init__(
            manager, kind, [*words, ("ahead", kind.yield_type), ("copy", kind.yield_type)]
        )


def _advance(context: Any, builder: Any, inbox: Any, message: Any, copies: bool) -> None:
    """Move `at` to the next message. Past the last one it is 0."""
    load = builder.load
    word = inbox.at.type.pointee
    builder.store(builder.add(load(inbox.at), word(message.size)), inbox.at)
    with builder.if_then(builder.icmp_signed(">=", load(inbox.at), load(inbox.stop)), likely=False):
        span = load(inbox.next_span)
        builder.store(word(0), inbox.at)
        with builder.if_then(builder.icmp_signed("!=", span, load(inbox.last_span))):
            ends = builder.inttoptr(span, word.as_pointer())
            builder.store(load(ends), inbox.at)
            builder.store(load(builder.gep(ends, [word(1)])), inbox.stop)
            builder.store(builder.add(span, word(_SPAN_BYTES)), inbox.next_span)
    if copies:
        with builder.if_then(cgutils.is_not_null(builder, load(inbox.at)), likely=True):
            _copy(
                context,
                builder,
                inbox.ahead,
                builder.inttoptr(load(inbox.at), inbox.ahead.type),
                message,
            )


def _layout(context: Any, message: Any) -> Any:
    """Return a message's type field by field, so that a copy stays in registers.

    Numba's own is an array of bytes.
    """
    fields = [context.get_data_type(kind) for _, kind in message.members]
    return ir.LiteralStructType(fields, packed=True)


def _copy(context: Any, builder: Any, target: Any, source: Any, message: Any) -> None:
    pointer = _layout(context, message).as_pointer()
    fields = builder.load(builder.bitcast(source, pointer), align=1)
    builder.store(fields, builder.bitcast(target, pointer), align=1)


def _iterator(spans: Any, kind: Any, copies: bool) -> Any:
    result = _Inbox(kind.dtype, copies)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = arguments[1].type
        inbox = context.make_helper(builder, result)
        table = context.make_array(spans)(context, builder, arguments[0])
        first = builder.ptrtoint(table.data, word)
        last = builder.add(first, builder.mul(arguments[1], word(_SPAN_BYTES)))
        for name, value in zip(_WORDS, (word(0), word(0), first, last), strict=True):
            setattr(inbox, name, cgutils.alloca_once_value(builder, value))
        for name in ("ahead", "copy"):
            room = cgutils.alloca_once(builder, _layout(context, kind.dtype))
            setattr(inbox, name, builder.bitcast(room, context.get_value_type(kind.dtype)))
        _advance(context, builder, inbox, kind.dtype, copies)
        return inbox._getvalue()

    return result(spans, types.int64, kind), generate


@intrinsic
def messages_in(_: Any, spans: Any, count: Any, kind: Any) -> Any:
    """Return the messages in the first `count` rows of `spans`, each a start and a greater stop."""
    return _iterator(spans, kind, False)


@intrinsic
def copies_from(_: Any, spans: Any, count: Any, kind: Any) -> Any:
    return _iterator(spans, kind, True)


@intrinsic
def upcoming_port_index(_: Any, inbox: Any) -> Any:
    """Return the port index of a message that will soon be read, for a prefetch.

    If none is near, return this one's.
    """
    assert inbox.copies

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        fields = context.make_helper(builder, inbox, arguments[0])
        at = builder.load(fields.at)
        word = fields.at.type.pointee
        ahead = builder.add(at, word(_FORESEEN * inbox.yield_type.size))
        is_there = builder.and_(
            cgutils.is_not_null(builder, at),
            builder.icmp_signed("<", ahead, builder.load(fields.stop)),
        )
        there = builder.select(is_there, builder.inttoptr(ahead, fields.copy.type), fields.copy)
        port_index = builder.load(builder.bitcast(there, ir.IntType(32).as_pointer()), align=1)
        return builder.zext(port_index, word)

    return types.int64(inbox), generate


@lower_builtin("iternext", _Inbox)
@iternext_impl(RefType.UNTRACKED)
def _next_message(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    kind = signature.args[0]
    inbox = context.make_helper(builder, kind, arguments[0])
    at = builder.load(inbox.at)
    is_more = cgutils.is_not_null(builder, at)
    result.set_valid(is_more)
    result.yield_(inbox.copy if kind.copies else builder.inttoptr(at, inbox.copy.type))
    with builder.if_then(is_more, likely=True):
        if kind.copies:
            _copy(context, builder, inbox.copy, inbox.ahead, kind.yield_type)
        _advance(context, builder, inbox, kind.yield_type, kind.copies)
