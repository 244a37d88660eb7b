"""Every flag and reason that the source can give has its sentence, and no sentence is left over."""

import ast
import math
import re
from pathlib import Path

import monitor
from monitor import explanations
from monitor.diagnosis.causes import NAMES
from monitor.explanations import FLAGS, REASONS, explain
from monitor.records import Forecast

SOURCE = Path(monitor.__file__).parent
STATUSES = {"learning", "stable", "degrading", "failed"}
NODES = [
    node
    for package in ("asset", "degradation", "fatigue")
    for path in (SOURCE / package).glob("*.py")
    if "migration" not in path.name
    for node in ast.walk(ast.parse(path.read_text()))
]


def words(node):
    """The names that an expression may give, but not those that it only tests or looks up."""
    if isinstance(node, ast.Constant):
        is_name = isinstance(node.value, str) and re.fullmatch(r"[a-z]+(-[a-z]+)*", node.value)
        return {node.value} if is_name else set()
    if isinstance(node, ast.Dict):
        return set().union(*map(words, filter(None, node.keys)))
    if isinstance(node, ast.Compare | ast.Subscript):
        return set()
    return set().union(*map(words, ast.iter_child_nodes(node)))


def is_call(node, name):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == name


def test_the_flags_in_the_source_are_those_of_the_table():
    found = set(NAMES)
    for node in NODES:
        if isinstance(node, ast.Assign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if getattr(target, "id", "") in ("flag", "flags", "cautions", "reasons"):
                found |= words(node.value)
        elif isinstance(node, ast.keyword) and node.arg == "flags":
            found |= words(node.value)
        elif is_call(node, "Holding"):
            found |= words(node.args[0])
    assert found == set(FLAGS)


def test_the_reasons_in_the_source_are_those_of_the_table():
    pairs = [node.args[:2] for node in NODES if is_call(node, "Prognosis")]
    pairs += [node.elts for node in NODES if isinstance(node, ast.Tuple) and len(node.elts) == 2]
    found = {word for first, second in pairs if words(first) & STATUSES for word in words(second)}
    assert found - STATUSES == set(REASONS)


def test_each_is_one_sentence_with_a_cause_and_what_would_change_it():
    tables = REASONS, explanations.WITHOUT_REASON, explanations.WITHOUT_FORECAST
    sentences = [s for table in tables for s in table.values()]
    for sentence in sentences + [flag.sentence for flag in FLAGS.values()]:
        assert re.fullmatch(r"[A-Z][^.;]+; [^.;]+\.", sentence)


def forecast(mode, status, *flags):
    return Forecast(0, "a", mode, status, 1, 1, "", *[math.nan] * 3, {}, flags=flags)


def test_a_mode_with_no_reason_is_explained_and_nothing_is_said_twice():
    crack = forecast("fatigue", "learning", "no-crack-stated")
    both = forecast("any", "learning", "modes-assumed-independent", "no-crack-stated")
    assert "cycles" in explain(forecast("fatigue", "learning"))[0]["sentence"]
    assert [why.get("flag") for why in explain(crack, [both, crack])] == ["no-crack-stated"]
    assert [why.get("flag") for why in explain(both, [both, crack])] == [
        "modes-assumed-independent"
    ]
    assert explain(forecast("clogging", "stable", "of-old"))[0]["brief"] == "of old"
