"""All the assets of a plant file: those of `[assets]`, and the tables of each `[[fleet]]`."""

from collections.abc import Iterator, Mapping

from monitor.config.asset_table import read_rows
from monitor.config.assets import AssetSpec, read_asset
from monitor.config.table import Table
from monitor.config.templates import Template


def read_assets(root: Table) -> dict[str, AssetSpec]:
    defined = root.table("templates")
    templates = {name: Template(defined.table(name)) for name in defined}
    assets: dict[str, AssetSpec] = {}
    places: dict[str, Table] = {}
    for listed, name, usual in _entries(root, templates):
        if first := places.get(name):
            listed.fail(name, f"is already listed in {first.file}: {first.name}. Keep one of them.")
        places[name], own = listed, listed.table(name)
        if usual or "template" in own:
            assets[name] = templates[own.choice("template", templates, usual)].read(listed, name)
        else:
            assets[name] = read_asset(listed, name)
    if not assets:
        root.fail("assets", "add at least one [assets.ID]; `borewatch init LOG` drafts one.")
    return assets


def _entries(
    root: Table, templates: Mapping[str, Template]
) -> Iterator[tuple[Table, str, str | None]]:
    """For each asset: the table that lists it, its id, and its fleet's template."""
    listed = root.table("assets")
    yield from ((listed, name, None) for name in listed)
    blanks = {blank for template in templates.values() for blank in template.blanks}
    for fleet in root.tables("fleet"):
        fleet.allow("template", "assets", "file")
        usual = fleet.choice("template", templates) if "template" in fleet else None
        if ("assets" in fleet) == ("file" in fleet):
            fleet.fail("file", "give either file, a CSV with a row per asset, or assets.")
        if "file" in fleet:
            rows = _in_file(fleet, blanks)
        else:
            listed = fleet.table("assets")
            rows = ((listed, name) for name in listed)
        yield from ((listed, name, usual) for listed, name in rows)


def _in_file(fleet: Table, blanks: set[str]) -> Iterator[tuple[Table, str]]:
    file, row = fleet.path("file"), None
    for row in read_rows(file, blanks):
        yield _RowTable({row.asset: row.keys}, file, f"row {row.number}"), row.asset
    if row is None:
        fleet.fail("file", f"{file} has headings but no asset. Add a row for each.")


class _RowTable(Table):
    """Names a key as `row 7: line-6.pipe_area`."""

    def _path(self, key: str) -> str:
        return super()._path(key).replace(".", ": ", 1)
