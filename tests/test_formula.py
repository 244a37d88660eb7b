import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import InputError
from monitor.formula import parse_formula

NAN = math.nan


def value(text, **readings):
    arrays = {name: np.array([float(x)]) for name, x in readings.items()}
    return parse_formula(text, arrays).evaluate(arrays).item()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 2 - 1", 10),
        ("1 + a^2 * 2", 19),
        ("-a ** 2", -9),
        ("2 ^ a ^ 2", 512),
        ("a × b ÷ 2 − 1", 5),
        ("b % a + b // a", 2),
        ("sqrt(a^2\n + b^2)", 5),
        ("min(a, b, 2) + max(a, b) + mean(a, b) + abs(a - b)", 10.5),
        ("ln(exp(a)) + log(exp(1)) + log10(1e3) + log2(b)", 9),
        ("cos(pi * a) + floor(a / 2) + ceil(a / 2) + round(b / a)", 3),
        ("2 < a <= 3 < b", 1),
        ("2 < b < a", 0),
        ("a == 3 and not b != 4", 1),
        ("a > 3 or b ≥ 5", 0),
        ("(a > 1) + (b > 1) == 2 * true", 1),
        ("10 if a > b else 20", 20),
        ("1 / (a - 3) if a != 3 else 7", 7),
    ],
)
def test_arithmetic_is_as_on_paper(text, expected):
    assert value(text, a=3, b=4) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "text", ["1 / a", "1 / (1 / a)", "ln(a)", "sqrt(a - 1)", "exp(1000 + a)", "1 / a > 5", "5 % a"]
)
def test_what_has_no_finite_result_is_unknown(text):
    assert math.isnan(value(text, a=0))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("no and gone", 0),
        ("gone and no", 0),
        ("yes and gone", NAN),
        ("gone or yes", 1),
        ("gone or no", NAN),
        ("not gone", NAN),
        ("gone != 1", NAN),
        ("gone ^ 0", NAN),
        ("max(gone, 1)", NAN),
        ("1 if gone else 2", NAN),
        ("1 if yes else gone", 1),
        ("5 < no < gone", 0),
    ],
)
def test_an_unknown_spreads_unless_the_answer_does_not_depend_on_it(text, expected):
    np.testing.assert_equal(value(text, yes=-2, no=0, gone=NAN), expected)


def test_a_reading_may_have_the_name_of_a_constant_or_a_function_or_a_greek_one():
    assert value("max(pi, max) * µ", pi=2, max=1, **dict.fromkeys("µ", 3)) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flow^2 = 10", "character 8, '= 10'. Write == to compare"),
        ("flwo > 1", "'flwo' is no signal or input of this asset. Did you mean 'flow'?"),
        ("flow > 1 && flow < 3", "Write 'and'"),
        ("(flow > 1) | (flow < 3)", "Write 'or'"),
        ("flow > 1 AND flow < 3", "Write 'and'"),
        ("flow > 50 gpm", "A number takes no unit"),
        ("flow > 50 %", "A number takes no unit"),
        ("2(flow + 1)", "Write * to multiply"),
        ("flow * 1,5", "Use a decimal point"),
        ("sqrt(flow * 1e3", "Each ( needs its )"),
        ("flow^2 + * 3", "character 10, '* 3'"),
        ("sqr(flow)", "Did you mean 'sqrt'?"),
        ("log(flow, 10)", "must give log one value"),
        ("max(flow)", "two values or more"),
        ("flow == 'on'", "is text"),
        ("flow in (1, 2)", "Compare with =="),
        ("flow.real", "'flow.real' is not allowed"),
        ("flow[0]", "is not allowed"),
        ("open(flow)", "no function"),
        ("flow # + 1", "no comment"),
        ("flow * 1e999", "too large"),
        ("2 * pi", "uses no signal"),
        (" ", "is empty"),
        ("flow" + " " * 1000, "longer than 1,000 characters"),
        ("-" * 50 + "flow", "more than 40 operations deep"),
        ("max(flow" + ",1" * 200 + ")", "more than 200"),
    ],
)
def test_a_mistake_is_named_with_its_cure(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_formula(text, ["flow"])


WORDS = [*"a019.()+-*/^<>=,%[]'\\\0é ", "==", " if ", " else ", " and ", "not ", "min(", "ln("]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(WORDS), max_size=8).map("".join))
def test_any_text_is_refused_or_gives_a_number_for_each_row(text):
    try:
        formula = parse_formula(text, ["a"])
    except InputError:
        return
    result = formula.evaluate({"a": np.array([0.0, -1.0, 1e300, NAN])})
    assert result.shape == (4,)
    assert not np.isinf(result).any()
