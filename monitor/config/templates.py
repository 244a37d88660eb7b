"""`[templates.NAME]`: keys that many assets have in common."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, NoReturn

from monitor.config.assets import AssetSpec, read_asset
from monitor.config.table import Table

_BLANK = re.compile(r"\{([^\W\d]\w*)\}")


class Template:
    """Its text may hold blanks such as `{site}`, which each asset fills. `{asset}` is the id."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.blanks = frozenset(_blanks(table.data)) - {"asset"}
        self._last: AssetSpec | None = None

    def read(self, listed: Table, name: str) -> AssetSpec:
        """The asset `name` of `listed`: its own keys over the template's."""
        spec: AssetSpec = _shared(read_asset(_Listing(listed, self), name), self._last)
        self._last = spec
        return spec


class _Listing(Table):
    """A list of assets, in which each one is seen on top of a template."""

    def __init__(self, listed: Table, template: Template) -> None:
        super().__init__(listed.data, listed.file, listed.name)
        self._listed, self._template = listed, template

    def fail(self, key: str, message: str) -> NoReturn:
        self._listed.fail(key, message)

    def table(self, key: str) -> Table:
        own, template = self._listed.table(key), self._template
        fillings = {"asset": key}
        for blank in sorted(template.blanks):
            if blank not in own:
                own.fail(blank, f"is missing, and {template.table.name} has {{{blank}}}. Add it.")
            if isinstance(own.data[blank], dict | list):
                own.fail(blank, f"fills {{{blank}}}, so it must be text or a number.")
            fillings[blank] = str(own.data[blank])
        keys = {k: v for k, v in own.data.items() if k != "template" and k not in template.blanks}
        return _Layers(Table(keys, own.file, own.name), template.table, fillings)


class _Layers(Table):
    """An asset's keys over a template's. An error names the place where its key was written."""

    def __init__(self, own: Table, base: Table, fillings: Mapping[str, str]) -> None:
        filled = {key: _filled(value, fillings) for key, value in base.data.items()}
        super().__init__({**filled, **own.data}, base.file, own.name)
        self._own, self._base, self._fillings = own, base, fillings

    def fail(self, key: str, message: str) -> NoReturn:
        own, base = self._own, self._base
        if key in base and key not in own:
            place = own.name if own.file == base.file else f"{own.file}: {own.name}"
            base.fail(key, f"{message} (As used by {place}.)")
        own.fail(key, message)

    def table(self, key: str) -> Table:
        return _Layers(self._own.table(key), self._base.table(key), self._fillings)


def _blanks(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from _BLANK.findall(value)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _blanks(item)


def _filled(value: Any, fillings: Mapping[str, str]) -> Any:
    """Tables inside a table are left until they are read."""
    if isinstance(value, str) and "{" in value:
        return _BLANK.sub(lambda blank: fillings[blank[1]], value)
    if isinstance(value, list):
        return [
            {key: _filled(inner, fillings) for key, inner in item.items()}
            if isinstance(item, dict)
            else _filled(item, fillings)
            for item in value
        ]
    return value


def _shared(new: Any, old: Any) -> Any:
    """`new`, built from the parts of `old` wherever they are equal, so that a fleet holds one."""
    if type(new) is not type(old):
        return new
    if new == old:
        return old
    if type(new) is tuple and len(new) == len(old):
        return tuple(map(_shared, new, old))
    if is_dataclass(new) and not isinstance(new, type):
        names = (field.name for field in fields(new) if field.init)
        return replace(new, **{n: _shared(getattr(new, n), getattr(old, n)) for n in names})
    return new
