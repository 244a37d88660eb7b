"""A report as one HTML file that needs nothing else. Its words and tables show without scripts."""

import base64
import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from string import Template

from monitor.web.asset_view import AssetView
from monitor.web.charts import Chart, to_json

_STYLES = ("vendor/uPlot.min.css", "theme.css", "layout.css", "asset.css", "chart.css")
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)


@dataclass(frozen=True)
class ReportTable:
    """Cells are shown as `str` gives them, so format numbers first."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    title: str = ""


@dataclass(frozen=True)
class Section:
    """Shown in this order: paragraphs, facts, charts, tables."""

    title: str = ""
    text: Sequence[str] = ()
    facts: Mapping[str, str] = field(default_factory=dict)
    """A few headline figures by their labels."""
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()


def render_report(
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    assets: Sequence[AssetView] = (),
    appendix: Sequence[Section] = (),
) -> bytes:
    """The sections, then the assets, and then the appendix. All text is escaped."""
    data = {"charts": [section.charts for section in (*sections, *appendix)], "assets": assets}
    style = "\n".join(map(_static, _STYLES))
    licence = f"/* uPlot\n{_static('vendor/uPlot.LICENSE')}*/\n"
    script = licence + _static("vendor/uPlot.iife.min.js") + "".join(_modules("report.js", set()))
    template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = Template(template).substitute(
        policy=f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}",
        title=escape(title),
        subtitle=escape(subtitle),
        style=style,
        sections=_sections(sections),
        appendix=_sections(appendix),
        data=to_json(data).decode().replace("<", "\\u003c"),
        script=script,
    )
    return page.encode(errors="replace")


def _sections(sections: Sequence[Section]) -> str:
    return "\n".join(f"<section>{''.join(_section(s))}</section>" for s in sections)


def _section(section: Section) -> Iterator[str]:
    if section.title:
        yield _tag("h2", section.title)
    yield from (_tag("p", paragraph) for paragraph in section.text)
    if section.facts:
        facts = (f"<div>{_tag('dt', k)}{_tag('dd', v)}</div>" for k, v in section.facts.items())
        yield f'<dl class="facts card">{"".join(facts)}</dl>'
    yield '<div class="charts" data-section></div>'
    for table in section.tables:
        caption = _tag("caption", table.title) if table.title else ""
        head = "".join(_tag("th", column) for column in table.columns)
        rows = "".join(
            f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in table.rows
        )
        yield (
            f'<div class="card scrolls" tabindex="0"><table>{caption}'
            f"<thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table></div>"
        )


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def _modules(name: str, seen: set[str]) -> Iterator[str]:
    """A module after those that it imports, to share one scope: a file on disk cannot import."""
    if name not in seen:
        seen.add(name)
        source = _static(name)
        for imported in _IMPORT.findall(source):
            yield from _modules(imported, seen)
        yield re.sub(r"(?m)^export ", "", _IMPORT.sub("", source))


def _static(name: str) -> str:
    return files(__package__).joinpath("static", *name.split("/")).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
