"""The inputs and the method of a fatigue assessment, as a record of it has to state them."""

from collections.abc import Iterator

from monitor.config.fatigue import FatigueSpec
from monitor.fatigue.course import as_course, flaw_of
from monitor.fatigue.growth_laws import NAMED_LAWS

Line = tuple[str, str]


def inputs(spec: FatigueSpec) -> list[Line]:
    section = spec.section
    lines = [
        ("Outside diameter", _length(spec, 2 * section.radius + section.wall)),
        ("Wall", _length(spec, section.wall)),
        *_stated("Pressure outside", section.outside),
        *_stated("Highest allowed pressure", spec.max_pressure),
    ]
    return [*lines, *_steel(spec), *_crack(spec), *_law(spec)] if spec.has_crack else lines


def method(spec: FatigueSpec, *, has_length: bool, counted: bool) -> list[Line]:
    """The load is `counted` from readings, or else stated."""
    rainflow = "Rainflow (ASTM E1049), with the open half cycles."
    gate = f"Turns under {spec.gate / 1e3:.3g} kPa are noise."
    lines = [
        ("Cycles", f"{rainflow} {gate}" if counted else "As the plant file states them."),
        ("Severity index", "Σ n (Δσ / 13 ksi)³ a year, with Δσ = Δp D/2t."),
    ]
    if not spec.has_crack:
        return lines
    varied = "the depth, C and the load to come" if counted else "the depth, C and the load"
    lines += [
        *(_flaw_method(spec, counted) if has_length else _endless_method(spec)),
        ("Interval", f"5 to 95 %, by quadrature over {varied}."),
    ]
    if has_length:
        life = "life on the design line" if spec.crack.margin > 1 else "median life"
        life = life if counted else "life at the stated values"
        since = ", from the last inspection or else the start" if counted else ""
        lines.append(("Reassessment", f"At half of the {life}{since}. Regulations may ask sooner."))
    return lines


def say_pressure(pascals: float) -> str:
    return f"{pascals / 1e6:.4g} MPa"


def _steel(spec: FatigueSpec) -> Iterator[Line]:
    if diagram := spec.limits.diagram:
        yield from _stated("Yield strength", diagram.yield_strength)
        yield from _stated("Tensile strength", diagram.tensile_strength)
        if diagram.toughness:
            yield "Toughness", _intensity(diagram.toughness)
    if test := spec.pressure_test:
        toughness = _intensity(test.diagram.toughness or 0)
        yield "Pressure test", f"{say_pressure(test.pressure)}, at a toughness of {toughness}"


def _crack(spec: FatigueSpec) -> Iterator[Line]:
    crack, flaw = spec.crack, flaw_of(spec.crack.law)
    side = "in the bore" if as_course(crack.law).stress_factor > 1 else "on the outside"
    if crack.survivors:
        yield "Flaw at the start", f"the worst that the test could have left, {side}"
        return
    deviation = f", deviation {_length(spec, crack.initial_sd)}" if crack.initial_sd else ""
    yield "Depth at the start", _length(spec, crack.initial) + deviation
    yield "Length at the start", f"{_length(spec, flaw.length)}, {side}" if flaw else "endless"


def _law(spec: FatigueSpec) -> Iterator[Line]:
    law, stages = spec.crack.law, as_course(spec.crack.law).stages
    constants = f"C = {law.c:g}, m = {law.m:g} ({law.units})"
    if spec.law_name:
        named = NAMED_LAWS[spec.law_name]
        yield "Growth law", f"{spec.law_name}: {named.title}"
        classes = {"Constants": named.law.high}
        if named.law.low != named.law.high:
            classes = {"For R ≥ 0.5": named.law.high, "For R < 0.5": named.law.low}
        for label, lines in classes.items():
            yield label, ", then ".join(f"C = {c:g}, m = {m:g}" for c, m in lines) + " (N-mm)"
    else:
        yield "Growth law", constants
    yield "Threshold", _intensity(stages.threshold) if stages and stages.threshold else "none"
    yield "Deviation of ln C", f"{spec.crack.c_scatter:.3g}"


def _flaw_method(spec: FatigueSpec, counted: bool) -> Iterator[Line]:
    yield "Growth", "In depth and length, with Newman and Raju's K for a semi-elliptical crack."
    limit = f"A depth of {_length(spec, spec.limits.flaw_depth or spec.limits.depth)}"
    if spec.limits.diagram is None:
        yield "End of life", f"{limit}."
        return
    pressure = say_pressure(spec.max_pressure) if spec.max_pressure else "the highest pressure"
    yield "End of life", f"{limit}, or failure at {pressure}, whichever comes first."
    size = "its median size" if counted else "its stated size"
    yield "Failure pressure", f"Of a flaw of {size}, by the failure assessment diagram."
    yield "Left out", "Residual stress, welds, dents, corrosion and retardation after an overload."


def _endless_method(spec: FatigueSpec) -> Iterator[Line]:
    limits, geometry = spec.limits, spec.crack.law.geometry
    yield "Growth", f"In depth, for an endless crack with the geometry factor {geometry!r}."
    ends = {
        f"A depth of {_length(spec, limits.depth)}": True,
        "K at the toughness": limits.toughness,
        "burst of the wall under the crack": limits.yield_strength,
    }
    yield "End of life", ", or ".join(end for end, applies in ends.items() if applies) + "."


def _stated(label: str, pascals: float | None) -> list[Line]:
    return [(label, say_pressure(pascals))] if pascals else []


def _length(spec: FatigueSpec, metres: float) -> str:
    return f"{spec.unit.from_si(metres):.5g} {spec.unit.text}"


def _intensity(value: float) -> str:
    return f"{value / 1e6:.4g} MPa√m"
