"""Arithmetic and comparisons on named readings. The text is parsed, and never run as Python.

NaN stands for a value that is not known. Whatever has no finite result gives NaN, and NaN spreads,
except where the answer does not depend on it: `false and unknown` is false (Kleene's logic).
True is 1 and false is 0.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NoReturn, TypeAlias

import numpy as np

from monitor.errors import InputError, suggest
from monitor.records import Floats

MOST_CHARACTERS, MOST_TERMS, MOST_DEPTH = 1000, 200, 40
"""Several times what a membrane's permeability takes. A term is a number, name or operation."""

_Operation: TypeAlias = Callable[..., Floats]
_Step: TypeAlias = str | float | tuple[_Operation, int]
"""In postfix order: a name, a number, or an operation and how many values it takes."""


def truth(x: Floats) -> Floats:
    """1 for any number but 0."""
    return np.abs(np.sign(x))


def _all(*terms: Floats) -> Floats:
    some_false = reduce(np.logical_or, (term == 0 for term in terms))
    return np.where(some_false, 0.0, reduce(np.multiply, map(truth, terms)))


def _not(x: Floats) -> Floats:
    return 1 - truth(x)


def _any(*terms: Floats) -> Floats:
    return _not(_all(*map(_not, terms)))


def _choose(test: Floats, yes: Floats, no: Floats) -> Floats:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no))


def _of_known(operation: np.ufunc) -> _Operation:
    """For operations that would make a number of NaN, as `nan > 1` and `nan ** 0` do."""
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, operation(a, b))


_OPERATORS: dict[type[ast.AST], _Operation] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: _of_known(np.power),
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _not,
    ast.And: _all,
    ast.Or: _any,
    ast.Eq: _of_known(np.equal),
    ast.NotEq: _of_known(np.not_equal),
    ast.Lt: _of_known(np.less),
    ast.LtE: _of_known(np.less_equal),
    ast.Gt: _of_known(np.greater),
    ast.GtE: _of_known(np.greater_equal),
}
_OF_ONE: dict[str, _Operation] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": np.rint,
}
_OF_SEVERAL: dict[str, _Operation] = {
    "min": lambda *terms: reduce(np.minimum, terms),
    "max": lambda *terms: reduce(np.maximum, terms),
    "mean": lambda *terms: reduce(np.add, terms) / len(terms),
}
FUNCTIONS = (*_OF_ONE, *_OF_SEVERAL)
_CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0}
# Python's ^ binds more loosely than +, so it is respelled before parsing.
_SPELLINGS = {"^": "**", "×": "*", "·": "*", "÷": "/", "−": "-", "≤": "<=", "≥": ">=", "≠": "!="}
_MISTAKES = {
    r"#": "A formula holds no comment. Put it after the closing quote.",
    r"<>": "Write != for 'is not'.",
    r"=[<>]": "Write <= or >=.",
    r"(?<![<>=!])=(?!=)": "Write == to compare.",
    r"&|\bAND\b": "Write 'and'.",
    r"\||\bOR\b": "Write 'or'.",
    r"!(?!=)|~|\bNOT\b": "Write 'not'.",
    r"\?|\b(?i:if)\s*\([^()]*,": "Write a choice as 'x if condition else y'.",
    r"[²³]": "Write a power with ^, as in x^2.",
    r"(?<![\w.])(?>[\d.]+(?:[eE][-+]?\d+)?)\s*(?!(?:and|or|if|else)\b)(?:[^\W\d]|[(°]|%\s*$)": (
        "A number takes no unit, since each name is in its own stated unit. Write * to multiply."
    ),
}
_SPLIT = "Move a part of it into an input with a formula of its own."


@dataclass(frozen=True, slots=True)
class Formula:
    text: str
    names: tuple[str, ...]
    """The readings that it uses."""

    def evaluate(self, readings: Mapping[str, Floats]) -> Floats:
        """Its value for each row of the readings, which are finite or NaN."""
        stack: list[Floats] = []
        with np.errstate(all="ignore"):
            for step in _steps(self.text):
                if isinstance(step, str):
                    stack.append(readings[step] if step in self.names else _constant(step))
                elif isinstance(step, float):
                    stack.append(np.array(step))
                else:
                    operation, count = step
                    result = operation(*stack[-count:])
                    stack[-count:] = [np.where(np.isinf(result), np.nan, result)]
        return stack[0]


def parse_formula(text: str, known: Collection[str]) -> Formula:
    """The formula that `text` states, of some of the `known` names.

    >>> parse_formula("2 * flow^2", ["flow"]).evaluate({"flow": np.array([3.0])})
    array([18.])
    """
    used = dict.fromkeys(step for step in _steps(text) if isinstance(step, str))
    for name in used:
        if name not in known and name not in _CONSTANTS:
            cure = f"Write {name}(...)." if name in FUNCTIONS else suggest(name, known)
            raise InputError(
                f"{name!r} is no signal or input of this asset. {cure} "
                "A further reading is listed under the asset's inputs."
            )
    if not (names := tuple(name for name in used if name in known)):
        raise InputError(f"{text!r} uses no signal or input. {suggest('', known)}")
    return Formula(text, names)


def _constant(name: str) -> Floats:
    return np.array(_CONSTANTS[name])


@lru_cache(maxsize=1024)
def _steps(text: str) -> tuple[_Step, ...]:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"is longer than {MOST_CHARACTERS:,} characters. {_SPLIT}")
    return tuple(_Parser(" ".join(text.split())).steps)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._terms = text, 0
        self._source = "".join(_SPELLINGS.get(letter, letter) for letter in text)
        self.steps: list[_Step] = []
        if not text:
            raise InputError('is empty. Write one such as "p_in - p_out" or "flow > 5".')
        if "#" in text:
            self._fail_syntax(0)
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(self._source, mode="eval")
        except SyntaxError as error:
            self._fail_syntax(error.offset or len(self._source))
        except (ValueError, RecursionError, MemoryError):
            self._fail_syntax(0)
        self._add(tree.body, 1)

    def _add(self, node: ast.expr, depth: int) -> None:
        self._terms += 1
        if self._terms > MOST_TERMS:
            raise InputError(f"has more than {MOST_TERMS} numbers, names and operations. {_SPLIT}")
        if depth > MOST_DEPTH:
            raise InputError(f"is more than {MOST_DEPTH} operations deep. {_SPLIT}")
        match node:
            case ast.Name():
                self.steps.append(self._quote(node))  # as written: Python would turn µ into μ
            case ast.Constant(value=int() | float() as number):
                if not number < 1e300:
                    self._fail(node, "is too large.")
                self.steps.append(float(number))
            case ast.UnaryOp(op, operand):
                self._apply(self._operator(node, op), [operand], depth)
            case ast.BinOp(left, op, right):
                self._apply(self._operator(node, op), [left, right], depth)
            case ast.BoolOp(op, terms):
                self._apply(self._operator(node, op), terms, depth)
            case ast.Compare(first, ops, others):
                for relation, pair in zip(ops, pairwise([first, *others]), strict=True):
                    self._apply(self._operator(node, relation), list(pair), depth)
                self.steps += [(_all, len(ops))] * (len(ops) > 1)
            case ast.IfExp(test, yes, no):
                self._apply(_choose, [test, yes, no], depth)
            case ast.Call(ast.Name(name), arguments, []):
                self._apply(self._function(node, name, len(arguments)), arguments, depth)
            case ast.Constant(value=str()):
                self._fail(node, "is text, and readings are numbers. Write a number, or a name.")
            case ast.Tuple():
                self._fail(node, "has a comma. Use a decimal point, and no thousands separator.")
            case _:
                self._fail(node, f"is not allowed. {self._cure()}")

    def _apply(self, operation: _Operation, operands: list[ast.expr], depth: int) -> None:
        for operand in operands:
            self._add(operand, depth + 1)
        self.steps.append((operation, len(operands)))

    def _operator(self, node: ast.expr, op: ast.AST) -> _Operation:
        if isinstance(op, ast.In | ast.NotIn | ast.Is | ast.IsNot):
            self._fail(node, "is not allowed. Compare with == or !=, joined by 'or' or 'and'.")
        if type(op) not in _OPERATORS:
            self._fail(node, f"is not allowed. {self._cure()}")
        return _OPERATORS[type(op)]

    def _function(self, node: ast.expr, name: str, count: int) -> _Operation:
        if name not in FUNCTIONS:
            cure = "Write x^y." if name == "pow" else suggest(name, FUNCTIONS)
            self._fail(node, f"calls {name!r}, which is no function. {cure}")
        if name in _OF_ONE and count != 1:
            self._fail(node, f"must give {name} one value.")
        if name in _OF_SEVERAL and count < 2:
            self._fail(node, f"must give {name} two values or more. It works within one row.")
        return _OF_ONE.get(name) or _OF_SEVERAL[name]

    def _quote(self, node: ast.expr) -> str:
        return ast.get_source_segment(self._source, node) or self._text

    def _fail(self, node: ast.expr, message: str) -> NoReturn:
        raise InputError(f"{self._quote(node)!r} {message}")

    def _fail_syntax(self, offset: int) -> NoReturn:
        """`offset` counts the characters of the respelled text from 1."""
        ends = np.cumsum([len(_SPELLINGS.get(letter, letter)) for letter in self._text])
        place = min(int(ends.searchsorted(offset)), len(ends) - 1)
        if mistake := self._mistake():
            place = mistake[0]
        near = self._text[place : place + 20]
        raise InputError(f"cannot be read at character {place + 1}, {near!r}. {self._cure()}")

    def _mistake(self) -> tuple[int, str] | None:
        """The place and the cure of a usual one."""
        found = ((re.search(pattern, self._text), cure) for pattern, cure in _MISTAKES.items())
        return next(((match.start(), cure) for match, cure in found if match), None)

    def _cure(self) -> str:
        if mistake := self._mistake():
            return mistake[1]
        if self._text.count("(") != self._text.count(")"):
            return "Each ( needs its )."
        return (
            "Use numbers, names of letters, digits and _, + - * / ^, round brackets, comparisons, "
            "and, or, not, 'x if condition else y', and functions such as sqrt(x)."
        )
