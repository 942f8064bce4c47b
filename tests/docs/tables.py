"""The reference tables of the manual, made from the engine's own descriptions. Run this file to rewrite them."""

import inspect
import json
import re
from pathlib import Path

import typer.main
from pydantic import BaseModel

import rasante
from rasante.cli import build_app
from rasante.model import fields
from rasante.model.basis import Basis
from rasante.reading.basis import read_basis

DOCS = Path(__file__).resolve().parents[2] / "docs"
BLOCK = re.compile(r"(<!-- table: (\w+) -->\n).*?(<!-- end of table -->)", re.DOTALL)


def table(header, rows):
    cells = [header, ["---"] * len(header), *([cell.replace("|", r"\|") for cell in row] for row in rows)]
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def codes(values):
    return ", ".join(f"`{value}`" for value in values)


def layers(side):
    for name, layer in fields.layers(side).items():
        when = ", written only when it is computed" if layer.optional else ""
        rows = [
            (f"`{field.name}`", field.en + (f": {codes(fields.choices(field.choices))}" if field.choices else ""))
            for field in layer.fields.values()
        ]
        yield f"### `{name}`\n\n{layer.en}. {layer.geometry or 'A table'}{when}.\n\n"
        yield table(("Field", "Meaning"), rows) + "\n"


def results():
    return layers("result")


def inputs():
    return layers("input")


def model_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, getattr(annotation, "__args__", ()))), None)


def options_in(annotation):
    return [o for a in getattr(annotation, "__args__", ()) for o in ([a] if isinstance(a, str) else options_in(a))]


def keys(model, prefix=""):
    rows, tables = [], []
    for name, field in model.model_fields.items():
        if inner := model_in(field.annotation):
            each = "" if inner is field.annotation else ".NAME" if "dict" in str(field.annotation) else ""
            tables += [f"### `[{prefix}{name}{each}]`\n\n{field.title}.\n\n", *keys(inner, f"{prefix}{name}{each}.")]
            continue
        default = (
            ""
            if field.is_required() or field.default_factory or field.default is None
            else f"`{json.dumps(field.default)}`"
        )
        options = options_in(field.annotation)
        rows.append((f"`{name}`", default, (field.title or "") + (f": {codes(options)}" if options else "")))
    return [table(("Key", "Default", "Meaning"), rows) + "\n", *tables]


def basis():
    return keys(Basis)


def flat(values, prefix=""):
    found = {}
    for name, value in values.items():
        found |= flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return found


def standards():
    names = ("general", "algeciras", "molecor", "pam", "pavco")
    general, *others = (flat(read_basis({"standard": name}).model_dump(mode="json")) for name in names)

    def cell(value):
        return "unset" if value is None else f"`{text}`" if len(text := json.dumps(value)) < 40 else "its own table"

    rows = [
        (f"`{key}`", cell(usual), *("" if each.get(key) == usual else cell(each.get(key)) for each in others))
        for key, usual in general.items()
        if key != "standard" and any(each.get(key) != usual for each in others)
    ]
    return [table(("Key", *(f"`{name}`" for name in names)), rows)]


def commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        rows = [
            (
                f"`{p.opts[0] if p.param_type_name == 'option' else p.metavar or p.name.upper()}`",
                "yes" if p.required else "",
                p.help or "",
            )
            for p in command.params
        ]
        yield f"### `rasante {name}`\n\n{command.help}\n\n{table(('Argument', 'Required', 'Meaning'), rows)}\n"


def functions():
    rows = []
    for name in sorted(rasante.__all__):
        public = getattr(rasante, name)
        if inspect.isfunction(public):
            signature = inspect.signature(public)
            bare = [
                p.replace(
                    annotation=p.empty, default=... if callable(p.default) and p.default is not p.empty else p.default
                )
                for p in signature.parameters.values()
            ]
            name += str(inspect.Signature(bare)).replace("Ellipsis", "...")
        rows.append((f"`{name}`", " ".join(inspect.getdoc(public).split("\n\n")[0].replace("``", "`").split())))
    return [table(("Name", "What it is"), rows)]


def refreshed(text):
    return BLOCK.sub(lambda block: f"{block[1]}\n{''.join(globals()[block[2]]()).rstrip()}\n\n{block[3]}", text)


if __name__ == "__main__":
    for page in DOCS.rglob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
