"""What a fatigue result rests on that the plant file does not say, or that is easily missed."""

import math
from collections.abc import Iterator

from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.course import as_course, flaw_of
from monitor.fatigue.growth_laws import NAMED_LAWS, Stage
from monitor.fatigue.paris import Paris

_LEAST_COMPARED_ASPECT = 1 / 32  # depth ÷ half length
_THINNEST_COMPARED = 40  # radius ÷ wall
_COMPARED_M = 3
_SAME_C = 0.02  # the papers round the design line's C


def assumptions(spec: FatigueSpec, law: Paris, *, measured: bool = False) -> list[str]:
    """`law` is the one in use, and `measured` says that an inspection has sized the crack."""
    if not spec.has_crack:
        return ["The file states no crack, so only the load is reported."]
    sentences = [*_scatter(spec), *([] if measured else _start(spec)), *_shape(spec, law)]
    if not spec.section.is_thin:
        sentences.append(
            "The wall is not thin, so the stress at the bore is higher than was taken."
        )
    if (stages := as_course(law).stages) and stages.threshold:
        sentences.append(
            "Cycles below the threshold do nothing, which is untrue of corroding steel."
        )
    return [*sentences, "This is a screening aid, and no fitness-for-service assessment."]


def _scatter(spec: FatigueSpec) -> Iterator[str]:
    crack = spec.crack
    if crack.margin > 1:
        yield (
            f"A design line is no median: the median C was taken as {crack.margin:.2g} times "
            f"lower, with a standard deviation of {crack.c_scatter:.2g} in ln C. For the shorter "
            f"life on the line itself, set paris.c_scatter = 0."
        )
    elif spec.scatter_is_assumed:
        yield (
            f"The file states no scatter of C, so ln C was given a standard deviation of "
            f"{crack.c_scatter:g} about the stated value. Set paris.c_scatter to change it."
        )
        (c, m), design = Stage.of(crack.law), NAMED_LAWS["air-design"].line
        if not spec.law_name and m == design.m and math.isclose(c, design.c, rel_tol=_SAME_C):
            yield (
                "That C is the design line for steel in air, so as a median it counts its caution "
                'twice. Set paris = "air-design" to count it once.'
            )


def _start(spec: FatigueSpec) -> Iterator[str]:
    test, unit = spec.pressure_test, spec.unit
    if not (test and spec.crack.survivors):
        if spec.crack.initial_sd == 0:
            yield "The initial crack is known exactly. Set initial_crack_sd to change it."
        if test:
            yield "The life is that of the stated crack, and not of what the pressure test left."
        return
    lengths = ", ".join(f"{unit.from_si(flaw.length):.3g}" for flaw in test.bounded)
    yield (
        f"The crack is the shortest-lived that the pressure test could have left, of those "
        f"{lengths} {unit.text} long. The test was at the start."
    )
    if test.leaking:
        longest = unit.from_si(test.leaking[-1].length)
        yield (
            f"A flaw {longest:.3g} {unit.text} long passes the test though it is 80 % through the "
            f"wall. So flaws under {2 * longest:.3g} {unit.text} long may leak sooner, at any time."
        )
    if spec.limits.diagram == test.diagram:
        yield (
            "Tougher steel lets larger flaws pass the test. Unless toughness was measured, give "
            "the highest that the steel may have as test_toughness."
        )


def _shape(spec: FatigueSpec, law: Paris) -> Iterator[str]:
    flaw, diagram = flaw_of(law), spec.limits.diagram
    if flaw is None:
        if law.geometry == "papers":
            yield (
                "The geometry factor starts at 0.6, which gives longer lives than the 1.12 of an "
                'edge crack. Set geometry = "edge" for that.'
            )
        return
    yield "The flaw's K is that in a flat plate, so a long flaw's life is up to 17 % too long."
    if law.m > _COMPARED_M or as_course(law).stages:
        yield "That error is for a slope of 3, and a steeper law makes it larger."
    if 2 * flaw.depth / flaw.length < _LEAST_COMPARED_ASPECT * (1 - 1e-6):
        yield "That error is not known for a flaw over 64 times as long as it is deep, as this is."
    if spec.section.stress_per_pressure < _THINNEST_COMPARED:
        yield "The error may be larger in this pipe, whose radius is under 40 walls."
    if diagram is None:
        yield "Only depth is limited. For a failure pressure, add toughness and yield_strength."
        return
    if diagram.toughness is None:
        yield "With no toughness, only collapse is judged: a brittle seam fails at less pressure."
    if diagram.yield_strength is None:
        yield "With no yield_strength, only brittle fracture is judged: the wall may yield first."
    elif diagram.tensile_strength is None:
        yield "With no tensile_strength, the wall is taken to collapse at yield."
    if spec.max_pressure is None:
        yield "With no max_pressure, failure is judged at the highest pressure of the load."
