"""QGIS styles (QML) from ``data/styles``.

A style is ``[LAYER.NAME]``, with its titles, ``rules`` and an optional ``label``; the one named ``default`` opens with
the layer. A rule has a ``filter``, titles and a ``symbol``: a list of QGIS symbol layers, bottom first. Each holds its
``class`` and QGIS's own properties; ``by`` holds those that an expression sets, and ``marker`` a line's marker.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from rasante.model import bundled, fields

_SYMBOLS = {"Point": "marker", "Line": "line", "Polygon": "fill"}
_made: dict[tuple[str, ...], str] = {}  # live mode writes the same styles at every edit


def layer_styles(
    layer: fields.Layer, columns: Iterable[str], language: str, key: str = ""
) -> Iterator[tuple[str, bool, str]]:
    """The title of each style whose ``needs`` are among the columns, whether it is the default, and its QML."""
    columns = list(columns)
    for name, style in bundled.toml_folder("styles").get(key or layer.name, {}).items():
        if set(style.get("needs", ())) <= set(columns):
            if (made := (key or layer.name, name, language, *columns)) not in _made:
                _made[made] = _qml(style, layer, columns, language)
            yield style[language], name == "default", _made[made]


def _qml(style: dict[str, Any], layer: fields.Layer, columns: list[str], language: str) -> str:
    kind = next(symbol for shape, symbol in _SYMBOLS.items() if shape in (layer.geometry or ""))
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling|Fields|Forms|Temporal")
    root.set("labelsEnabled", str(int("label" in style)))
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="0")
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, rule in enumerate(style["rules"]):
        about = {"key": f"rule{number}", "symbol": str(number), "label": rule.get(language, rule.get("title", ""))}
        about |= {
            to: str(rule[name]) for name, to in (("filter", "filter"), ("up_to_scale", "scalemaxdenom")) if name in rule
        }
        SubElement(rules, "rule", about, checkstate=str(int(rule.get("shown", True))))
        _symbol(symbols, str(number), kind, rule["symbol"])
    if "label" in style:
        _label(root, style["label"], kind)
    root.extend(fromstring(extra) for extra in style.get("xml", ()))
    _fields(root, [layer.fields[name] for name in columns if name in layer.fields], language)
    return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode")


def _options(parent: Element, value: Any, name: str | None = None) -> None:
    option = SubElement(parent, "Option", {} if name is None else {"name": name})
    if isinstance(value, dict | list):
        option.set("type", "Map" if isinstance(value, dict) else "List")
        for key, item in value.items() if isinstance(value, dict) else ((None, item) for item in value):
            _options(option, item, key)
    else:
        option.attrib.update(type="QString", value=str(value))


def _symbol(parent: Element, name: str, kind: str, layers: list[dict[str, Any]]) -> None:
    symbol = SubElement(parent, "symbol", name=name, type=kind, alpha="1", clip_to_extent="1")
    for number, spec in enumerate(layers):
        element = SubElement(
            symbol, "layer", {"class": spec["class"], "enabled": "1", "pass": str(number), "locked": "0"}
        )
        _options(element, {key: _colour(value) for key, value in spec.items() if key not in ("class", "by", "marker")})
        driven = {key: {"active": "true", "type": 3, "expression": text} for key, text in spec.get("by", {}).items()}
        _options(SubElement(element, "data_defined_properties"), {"type": "collection", "properties": driven})
        if "marker" in spec:
            _symbol(element, f"@{name}@{number}", "marker", spec["marker"])


def _colour(value: Any) -> Any:
    """``#rrggbb`` or ``#rrggbbaa`` as QGIS writes it."""
    if isinstance(value, str) and value.startswith("#"):
        return ",".join(map(str, bytes.fromhex((value[1:] + "ff")[:8])))
    return value


def _label(root: Element, label: dict[str, Any], kind: str) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    text = {
        "fieldName": label["text"],
        "isExpression": "1",
        "fontSize": "8",
        "fontSizeUnit": "Point",
        "textOpacity": "1",
    }
    style = SubElement(settings, "text-style", text, textColor=_colour(label.get("colour", "#1b2631")))
    SubElement(
        style,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity="0.9",
    )
    place = {
        "marker": {"placement": "6", "dist": "2.4"},
        "line": {"placement": "2", "dist": "1.5", "placementFlags": "10"},
    }
    SubElement(
        settings,
        "placement",
        place.get(kind, {"placement": "0"}),
        distUnits="MM",
        priority=str(label.get("priority", 5)),
    )
    SubElement(
        settings, "rendering", drawLabels="1", scaleVisibility="1", scaleMin="1", scaleMax=str(label["up_to_scale"])
    )


def _fields(root: Element, listed: list[fields.Field], language: str) -> None:
    widgets, aliases = SubElement(root, "fieldConfiguration"), SubElement(root, "aliases")
    for field in listed:
        SubElement(aliases, "alias", field=field.name, name=field.label(language))
        if field.choices:
            widget = SubElement(SubElement(widgets, "field", name=field.name), "editWidget", type="ValueMap")
            pairs = [{choice[language]: code} for code, choice in fields.choices(field.choices).items()]
            _options(SubElement(widget, "config"), {"map": pairs})
