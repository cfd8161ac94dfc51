"""A translated step, rewritten so that Numba gives Python's value wherever the two would differ.

The translation writes +, - and * only for addresses and the items of ranges. The former stay
as they are.
"""

import ast
import itertools
import re

_OPERATORS = {
    ast.BitAnd: "operator.and_",
    ast.BitOr: "operator.or_",
    ast.BitXor: "operator.xor",
    ast.Mod: "operator.mod",
    ast.Div: "quotient",
    ast.FloorDiv: "floor_quotient",
    ast.Eq: "equal",
    ast.NotEq: "unequal",
    ast.Lt: "less",
    ast.LtE: "at_most",
    ast.Gt: "more",
    ast.GtE: "at_least",
    ast.In: "is_among",
}
_OF_NUMBERS = {
    *("plus", "minus", "times", "power", "shift_left", "shift_right", "divisor", "whole"),
    *("roundable", "round_to", "abs", "int", "round", "math.floor", "math.ceil", "math.trunc"),
}
_RENAMED = {"abs": "magnitude", "math.floor": "floor", "math.ceil": "ceiling", "math.trunc": "int"}
_RENAMED |= {"round": "nearest"}
_EXTREMES = {"min": "least", "max": "greatest"}
_HELPER = re.compile(r"f\d+_\d+")


def _call(function: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(function, ast.Load()), list(arguments), [])


def _each(function: str, *arguments: ast.expr) -> ast.Call:
    owner, _, name = function.rpartition(".")
    found: ast.expr = ast.Name(owner or name, ast.Load())
    found = ast.Attribute(found, name, ast.Load()) if owner else found
    return _call("each", found, ast.Tuple(list(arguments), ast.Load()))


def _is_variable(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id.startswith("v_")


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._numbers = itertools.count()

    def _kept(self, node: ast.expr) -> tuple[ast.expr, ast.expr]:
        """Return a value's first use and its second, where it is worked out once and used twice."""
        name = f"kept{next(self._numbers)}"
        # Numba loses the value of a := unless it comes from a branch. It prunes this one later.
        node = ast.IfExp(ast.Name("ALWAYS", ast.Load()), node, ast.Constant(None))
        return ast.NamedExpr(ast.Name(name, ast.Store()), node), ast.Name(name, ast.Load())

    def _test(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.BoolOp):
            return ast.BoolOp(node.op, list(map(self._test, node.values)))
        is_bool = isinstance(node, ast.Compare) or isinstance(getattr(node, "op", 0), ast.Not)
        if is_bool or isinstance(node, ast.Constant):
            return self.visit(node)
        return _each("is_true", self.visit(node))

    def _either(self, test: ast.expr, yes: ast.expr, no: ast.expr) -> ast.expr:
        return _call("taken", ast.IfExp(test, _call("held", yes), _call("held", no)))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        names = [each for each in ast.walk(node) if isinstance(each, ast.Name)]
        changed = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        for name in (each.arg for each in node.args.args if each.arg in changed):
            again = ast.Assign([ast.Name(name, ast.Store())], ast.Name(name, ast.Load()))
            node.body.insert(0, ast.copy_location(again, node))
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        is_read = _is_variable(node) and isinstance(node.ctx, ast.Load)
        return _call("taken", node) if is_read else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        is_real = _is_float_cell(node.targets[0])
        self.generic_visit(node)
        if is_real or _is_variable(node.targets[0]):
            node.value = _each("real", node.value) if is_real else _call("held", node.value)
        return node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        node.value = node.value and _call("held", self.visit(node.value))
        return node

    def visit_If(self, node: ast.If | ast.While) -> ast.AST:
        test = self._test(node.test)
        node.test = ast.Constant(None)
        self.generic_visit(node)
        node.test = test
        return node

    def visit_While(self, node: ast.While) -> ast.AST:
        return self.visit_If(node)

    def visit_For(self, node: ast.For) -> ast.AST:
        """Go over a range of the user's by counting its items."""
        self.generic_visit(node)
        if isinstance(node.iter, ast.Name) and isinstance(node.target, ast.Name):
            count = ast.Name(f"count{next(self._numbers)}", ast.Load())
            item = ast.Assign([node.target], _call("range_item", node.iter, count))
            node.body.insert(0, ast.copy_location(item, node))
            node.target = ast.Name(count.id, ast.Store())
            node.iter = _call("range", _call("turns_of", node.iter))
        return node

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        return self._either(self._test(node.test), self.visit(node.body), self.visit(node.orelse))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        *earlier, rest = map(self.visit, node.values)
        for first, again in map(self._kept, reversed(earlier)):
            ways = (rest, again) if isinstance(node.op, ast.And) else (again, rest)
            rest = self._either(_each("is_true", first), *ways)
        return rest

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Invert):
            return _each("operator.invert", self.visit(node.operand))
        is_not = isinstance(node.op, ast.Not)
        return ast.UnaryOp(node.op, self._test(node.operand)) if is_not else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.BinOp(ast.Attribute(items, "start"), ast.Add(), ast.BinOp(right=index)):
                return _call("range_item", items, index)
        if isinstance(getattr(node.right, "value", 0), float) and isinstance(node.op, ast.Add):
            return _each("real", node.left)  # it is written x + 0.0
        function = _OPERATORS.get(type(node.op))
        return _each(function, node.left, node.right) if function else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if type(node.ops[0]) not in _OPERATORS:  # Numba prunes by `is None` only on a bare name
            return node if _is_variable(node.left) else self.generic_visit(node)
        left, *middle, last = map(self.visit, [node.left, *node.comparators])
        uses = [left, *itertools.chain(*map(self._kept, middle)), last]
        tests: list[ast.expr] = [
            _each(_OPERATORS[type(op)], *uses[2 * k : 2 * k + 2]) for k, op in enumerate(node.ops)
        ]
        return ast.BoolOp(ast.And(), tests) if middle else tests[0]

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        node.value = _call("present", node.value)
        if not isinstance(node.slice, ast.Constant):
            node.value = _call("alike", node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = ast.unparse(node.func)
        self.generic_visit(node)
        if name in _OF_NUMBERS:
            return _each(_RENAMED.get(name, name), *node.args)
        if name == "len":
            return _call("length_of", _call("present", *node.args))
        if name in _EXTREMES:
            items = node.args[0] if len(node.args) == 1 else ast.Tuple(node.args, ast.Load())
            return _each(_EXTREMES[name], items)
        if name == "float" and node.args:
            return _each("real", *node.args)
        if name.startswith("math."):
            node.args = [_each("real", part) for part in node.args]
        return (
            _call("taken", node) if _HELPER.fullmatch(name) or name.startswith("checked_") else node
        )


def _is_float_cell(node: ast.expr) -> bool:
    """Tell whether a target is `at(address, FLOAT).value`, a word of memory that holds a float."""
    match node:
        case ast.Attribute(ast.Call(args=[_, ast.Name("FLOAT")]), "value"):
            return True
    return False


def rewritten(code: str) -> ast.Module:
    """Return a translated step's tree, rewritten to give Python's values.

    Its statements keep their lines.
    """
    return ast.fix_missing_locations(_Rewriter().visit(ast.parse(code)))
