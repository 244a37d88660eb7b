"""What only a fatigue study or a simulation needs: a stated load, and S-N damage laws."""

import math

from monitor.config.table import Table
from monitor.fatigue.damage import NonlinearDamage, SNCurve
from monitor.fatigue.duty import GENERATORS, Level
from monitor.records import SECOND


def read_load(table: Table) -> tuple[Level, ...]:
    single = "load" in table and not isinstance(table.data["load"], list)
    tables = [table.table("load")] if single else table.tables("load")
    levels = tuple(_read_level(level, last=level is tables[-1]) for level in tables)
    if len({level.period is None for level in levels}) > 1:
        table.fail("load", "give a period for every level, or for none.")
    return levels


def _read_level(table: Table, last: bool) -> Level:
    table.allow("peak", "trough", "period", "generator", "scatter", "cycles")
    peak, trough = (
        table.quantity("peak", "pressure"),
        table.measure("trough", "pressure", "0 Pa")[0],
    )
    if not -1e10 < trough < peak < 1e10:
        table.fail("peak", "must be above the trough, and a pressure that a pipe could hold.")
    usual = "triangular" if "scatter" in table else "constant"
    generator = table.choice("generator", GENERATORS, usual)
    if "scatter" in table and generator != usual:
        table.fail("scatter", 'goes with generator = "triangular" only. Remove one of them.')
    scatter = table.quantity("scatter", "ratio", "10 %", zero=True)
    if scatter > 0.4:
        table.fail("scatter", "must be at most 40 %, or some peaks would be negative.")
    if last and "cycles" in table:
        table.fail("cycles", "the last level lasts until failure. Remove it.")
    period = table.duration("period") / SECOND if "period" in table else None
    cycles = math.inf if last else float(table.count("cycles"))
    return Level(peak, trough, period, generator, scatter, cycles)


def read_sn(table: Table) -> SNCurve:
    table.allow("range", "cycles", "slope", "endurance")
    return SNCurve(
        read_stress(table, "range"),
        within(table, "cycles", None, 1, 1e15),
        within(table, "slope", None, 1, 30),
        table.quantity("endurance", "pressure", "0 Pa", zero=True),
    )


def read_nonlinear(table: Table) -> NonlinearDamage:
    table.allow("endurance", "ultimate", "cycles", "m", "alpha")
    return NonlinearDamage(
        read_stress(table, "endurance"),
        read_stress(table, "ultimate") if "ultimate" in table else math.inf,
        within(table, "cycles", NonlinearDamage.cycles, 1, 1e15),
        within(table, "m", NonlinearDamage.m, 0.1, 30),
        within(table, "alpha", NonlinearDamage.alpha, 0, 30),
    )


def read_stress(table: Table, key: str) -> float:
    stress = table.quantity(key, "pressure")
    if not 1e5 <= stress <= 1e11:
        table.fail(key, 'must be a stress that a material has, such as "180 MPa".')
    return stress


def within(table: Table, key: str, default: float | None, low: float, high: float) -> float:
    value = table.number(key, default)
    if not low <= value <= high:
        table.fail(key, f"must lie between {low:g} and {high:g}, not {value:g}.")
    return value
