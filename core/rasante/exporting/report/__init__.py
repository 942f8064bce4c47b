"""The calculation report: one HTML file with nothing outside it, laid out to print."""

from __future__ import annotations

from pathlib import Path

import jinja2

from rasante.exporting.job import Job
from rasante.exporting.report.chapters import Contents
from rasante.exporting.wording import printable
from rasante.model import bundled
from rasante.model.messages import Message
from rasante.model.version import FORMAT, VERSION
from rasante.writing.atomic import replacing


def write(job: Job, target: Path) -> list[Message]:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(bundled.DATA / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda part: type(part).__name__
    page = templates.get_template("report.html").render(
        words=job.words,
        title=job.words("report_existing" if job.existing else "report"),
        about={name: printable(value) for name, value in job.basis.documents},
        chapters=list(Contents(job).chapters()),
        version=VERSION,
        format=FORMAT,
    )
    with replacing(target) as draft:
        draft.write_text(page, encoding="utf-8", newline="\n")
    return []
