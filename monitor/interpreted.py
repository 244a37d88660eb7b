"""Runs a kernel as Python, with the very arithmetic of its compiled form.

Compiling takes longer than a small log takes to interpret. The results must not show which was
done, and Python differs from machine code in a few operations, which are rewritten here: it rounds
whole powers otherwise, adds numpy's booleans as `or`, and raises errors in place of ∞ and NaN.
"""

import ast
import inspect
import math
import textwrap
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

Function = Callable[..., Any]

sources: dict[Function, Function] = {}
"""Each kernel, and each function that kernels may call, with the function as it was written."""


def _divide(a: float, b: float) -> float:
    return float(a) / float(b) if b else np.float64(a) / b


def _power(base: float, exponent: float) -> float:
    """A whole power is a product of squares."""
    if isinstance(exponent, float):
        return np.float64(base) ** exponent
    if exponent < 0:
        return _divide(1.0, _power(base, -exponent))
    result: float = 1
    while exponent:
        result, base, exponent = (
            result * base if exponent % 2 else result,
            base * base,
            exponent // 2,
        )
    return result


def _fixed_power(base: float, exponent: float) -> float:
    """With an exponent that the compiler knows, and so may turn into something quicker."""
    if exponent == 0.5:
        return np.sqrt(base)  # type: ignore[no-any-return]
    return _power(base, int(exponent) if exponent in (2, -1) else exponent)


def _total(function: Function, at_the_edges: Function) -> Function:
    """numpy's function gives ∞ and NaN, but may round otherwise than the C library's."""

    def total(x: float) -> Any:
        try:
            return function(x)
        except (ValueError, OverflowError):
            return at_the_edges(x)

    return total


class _Twins(dict[Function, Function]):
    """What to call in place of each function."""

    def __missing__(self, called: Function) -> Function:
        twin = self[called] = _rewritten(sources[called]) if called in sources else called
        return twin


_PARTIAL = "exp", "expm1", "log", "log1p", "log2", "log10", "sqrt"
_twins = _Twins(
    (getattr(module, name), _total(getattr(math, name), getattr(np, name)))
    for module in (math, np)
    for name in _PARTIAL
)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, variables: Collection[str]) -> None:
        self._variables = variables

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        node.func = ast.Subscript(ast.Name("_twins", ast.Load()), node.func, ast.Load())
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        is_number = isinstance(node.left, ast.BinOp | ast.Constant)
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            return _called(_divide, node)
        if isinstance(node.op, ast.Pow):
            names = {part.id for part in ast.walk(node.right) if isinstance(part, ast.Name)}
            return _called(_fixed_power if names.isdisjoint(self._variables) else _power, node)
        if isinstance(node.op, ast.Add | ast.Sub) and not is_number:
            node.left = ast.BinOp(ast.Constant(1), ast.Mult(), node.left)
        return node


def _called(function: Function, node: ast.BinOp) -> ast.Call:
    return ast.Call(ast.Name(function.__name__, ast.Load()), [node.left, node.right], [])


def _rewritten(function: Function) -> Function:
    lines, first = inspect.getsourcelines(function.__code__)
    module = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1)
    [definition] = module.body
    assert isinstance(definition, ast.FunctionDef)
    definition.decorator_list = []
    module = ast.fix_missing_locations(_Rewriter(function.__code__.co_varnames).visit(module))
    names = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    names |= {"_twins": _twins, **{f.__name__: f for f in (_divide, _power, _fixed_power)}}
    exec(compile(module, inspect.getfile(function), "exec"), names)
    rewritten: Function = names[definition.name]
    return rewritten


def interpret(kernel: Function, *arguments: Any) -> Any:
    """What `kernel` returns, and does to its arguments."""
    with np.errstate(all="ignore"):
        return _twins[kernel](*arguments)
