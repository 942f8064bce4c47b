"""A layer's columns as the input fields of the field catalogue."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rasante.model import catalogue, fields
from rasante.model.basis.inputs import Columns
from rasante.model.errors import Problems
from rasante.model.findings import Finding, Severity
from rasante.model.messages import Message, some
from rasante.model.network import OWN
from rasante.reading import designations, spelling, units
from rasante.reading.columns import Found, candidates
from rasante.reading.selection import is_out_of_use, mapped
from rasante.reading.vectors import Vector

AUTO = "auto"
_IN_CODES = ("material", "dn", "pressure_class")
_ZERO_IS_UNKNOWN = (
    "dn",
    "pressure_class",
    "inner_diameter_mm",
    "outer_diameter_mm",
    "hazen_c",
    "manning_n",
    "duty_flow_lps",
    "duty_head_m",
)
_FILLERS = (-999, -9999, -99999)
# A column that was found by a usual name, and holds numbers outside these, is about something else.
_LIKELY = {"hazen_c": (40, 170), "roughness_mm": (0, 20), "manning_n": (0.005, 0.05), "level_m": (0, 100)}
_UNIT_MATTERS = ("demand_lps", "duty_flow_lps", "roughness_mm", "min_pressure_m")


def read_attributes(
    vector: Vector,
    known: Mapping[str, fields.Field],
    rules: Columns,
    defaults: Mapping[str, Any],
    problems: Problems,
) -> tuple[pd.DataFrame, list[Finding]]:
    """Every field, parsed, then ``source_id`` and the user's own columns. Numbers are NaN when empty."""
    reader = _Reader(vector, rules, defaults, problems)
    features, table = reader.features, {}
    is_pipe = all(name in known for name in _IN_CODES)
    for name, each in known.items():
        table[name] = reader.read(each, is_pipe)
        if name == "id":
            reader.names = np.where(pd.isna(table[name]), reader.names, table[name])
            given = pd.Series(table[name]).dropna()
            if len(again := given[given.duplicated()]) and vector.stations is None and (is_pipe or "kind" in known):
                reader.note("ids_repeated", features=some(sorted(again)))
    if is_pipe:
        table |= reader.sizes(table)
        table["dn"] = reader.by_outer(table)
    columns = {
        name: pd.Series(values, features.index, _type(known[name]) if name in known else bool)
        for name, values in table.items()
    }
    own = {f"{OWN}{name}": features[name] for name in features.columns if name not in reader.taken}
    named = pd.Series(reader.names, features.index, object)
    return pd.DataFrame({**columns, "source_id": named, **own}), reader.report()


def _type(of: fields.Field) -> type:
    return object if of.type == "text" else float


@dataclass
class _Reader:
    """Each distinct value of a column is parsed, and complained of, once."""

    vector: Vector
    rules: Columns
    defaults: Mapping[str, Any]
    problems: Problems
    taken: set[Any] = field(default_factory=set)
    used: dict[str, Found] = field(default_factory=dict)
    filled: dict[str, np.ndarray] = field(default_factory=dict)
    empty: dict[str, np.ndarray] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = self.vector.features.index.astype(str).to_numpy(object)

    @cached_property
    def features(self) -> pd.DataFrame:
        return self.vector.table

    @cached_property
    def _in_feet(self) -> bool:
        crs = self.vector.features.crs
        return bool(crs and crs.is_projected and abs(crs.axis_info[0].unit_conversion_factor - 1) > 0.01)

    def note(self, key: str, severity: Severity = "note", rule: str | None = None, **values: Any) -> None:
        self.findings.append(Finding(rule or key, severity, Message(key, file=self.vector.name, **values)))

    def report(self) -> list[Finding]:
        guessed = [f"{found.column} → {name}" for name, found in self.used.items() if not found.certain]
        if guessed:
            self.note("columns_found", pairs=", ".join(guessed))
        if self.filled:
            rows = np.any(list(self.filled.values()), axis=0)
            self.note("default_used", given=", ".join(self.filled), features=some(self.names[rows]))
        return self.findings

    def read(self, of: fields.Field, is_pipe: bool) -> np.ndarray:
        values = np.full(len(self.features), None, object)
        if (found := self._column(of)) is not None:
            self.used[of.name] = found
            if spelling.plain(found.column) == spelling.plain(of.name):
                self.taken.add(found.column)
            values = self._parsed(of, found, strict=True)
        if is_pipe and of.name in _IN_CODES:
            values = self._from_codes(of, values)
        empty, default = pd.isna(values), self.defaults.get(of.name)
        self.empty[of.name] = empty
        if default is not None and empty.any():
            value = self._parser(of, Found(of.name, None, True), [default], Columns())(default)
            if value is None:
                self.problems.add("basis_value", file="basis", name=of.name, given=default, wanted=_wanted(of))
            elif of.name in _IN_CODES and not empty.all():
                self.filled[f"{of.name} = {spelling.text(default)}"] = empty
            values = np.where(empty, np.array([value], object), values)
        return values

    def _column(self, of: fields.Field) -> Found | None:
        """A column with a usual name is passed over if its values are not of this field."""
        stated = self.rules.fields.get(of.name)
        spoken_for = {spelling.plain(column) for name, column in self.rules.fields.items() if name != of.name}
        fitting = []
        for found in candidates(self.features.columns, of, stated):
            cells = self.features[found.column].dropna()
            if not any(not _is_blank(value, of) for value in cells.drop_duplicates().head(50)):
                self.taken.update([found.column] if found.certain else [])
            elif found.certain or of.name == "id":
                return found
            elif spelling.plain(found.column) not in spoken_for and self._fits(of, found):
                fitting.append(found)
        if of.name == "material" and not fitting and stated is None:
            fitting = self._by_content(of)
        if len(fitting) > 1:
            first, *others = (pd.Series(self._parsed(of, found, strict=False)) for found in fitting)
            if any((first.ne(other) & other.notna()).any() for other in others):
                names = some(found.column for found in fitting)
                self.problems.add("column_ambiguous", file=self.vector.name, field=of.name, columns=names)
        return fitting[0] if fitting else None

    def _by_content(self, of: fields.Field) -> list[Found]:
        """A column such as ``type`` that holds nothing but materials."""
        found = []
        for column in self.features.columns:
            if spelling.plain(column).startswith(("tip", "typ")):
                given = [each for each in self.features[column].dropna().unique()[:50] if not _is_blank(each, of)]
                if given and all(isinstance(each, str) and designations.material(each) for each in given):
                    found.append(Found(column, None, False))
        return found

    def _fits(self, of: fields.Field, found: Found) -> bool:
        if of.name in self.rules.values or (of.name == "material" and spelling.plain(found.column).startswith("mat")):
            return True
        values = pd.Series(self._parsed(of, found, strict=False)).dropna()
        if of.name in _LIKELY and len(values):
            return bool(values.between(*_LIKELY[of.name]).all())
        if of.name == "pressure_class" and len(values):
            rated = [float(each[2:]) for each in values.unique() if each.startswith("PN")]
            values = values if all(each in designations.USUAL_PN for each in rated) else values[:0]
        if values.empty and of.name in ("material", "dn", "pressure_class", "kind"):
            self.note("column_ignored", "warning" if of.name != "kind" else "note", column=found.column, field=of.name)
        return not values.empty

    def _parsed(self, of: fields.Field, found: Found, strict: bool) -> np.ndarray:
        which, distinct = pd.factorize(self.features[found.column])
        given = distinct.tolist()
        if of.name == "id" and "id" not in self.rules.values:
            return np.array([spelling.text(value) or None for value in given] + [None], object)[which]
        own = self.rules.values.get(of.name, {})
        meant = [mapped(value, own) for value in given] if own else given
        meant = [None if _unknown(value, of) else value for value in meant]
        parse = self._parser(of, found, meant, self.rules, strict)
        values = [None if value is None else parse(value) for value in meant]
        wrong = [code for code, value in enumerate(values) if value is None and meant[code] is not None]
        if strict:
            self._complain(of, found, [code for code in wrong if not self._silent_code(of, meant[code])], given, which)
            matters = of.name in _UNIT_MATTERS or (of.name.endswith("_m") and self._in_feet)
            if matters and not (found.certain or found.unit or of.name in self.rules.units):
                self.note("unit_assumed", "warning", column=found.column, field=of.name)
        return np.array([*values, None], object)[which]

    def _silent_code(self, of: fields.Field, value: Any) -> bool:
        """A code such as FD150 has no class, and one such as PVC-PN10 no size: the basis gives them."""
        shared = of.name in _IN_CODES[1:] and "material" in self.used
        shared = shared and self.used[of.name].column == self.used["material"].column
        return shared and not designations.has_part(value, of.name, self._materials)

    @cached_property
    def _materials(self) -> dict[str, str]:
        own = self.rules.values.get("material", {})
        return {spelling.plain(key): str(value) for key, value in own.items() if "*" not in key}

    def _parser(
        self, of: fields.Field, found: Found, values: list[Any], rules: Columns, report: bool = True
    ) -> Callable[[Any], Any]:
        mark = self.vector.decimal if of.type == "text" else spelling.decimal_mark(values) or self.vector.decimal
        unit = rules.units.get(of.name, found.unit)
        if of.name == "material":
            return lambda value: designations.material(value, self._materials)
        if of.name == "pressure_class":
            family = "SDR" if spelling.plain(found.column) in ("sdr", "rde", "dr") else "PN"
            return lambda value: AUTO if _is_auto(value) else designations.pressure_class(value, family)
        if of.name == "dn":
            return self._diameters(found, values, unit, mark, report).get
        if of.choices:
            return lambda value: spelling.choice(value, of.choices or "")
        if of.type == "text":
            return spelling.curve if of.name == "curve" else spelling.text

        def within(value: Any) -> float | None:
            number = units.quantity(value, of.name, unit, mark)
            if number is None or (of.above is not None and number <= of.above):
                return None
            return number if of.at_least is None or number >= of.at_least else None

        return within

    def _diameters(
        self, found: Found, values: list[Any], unit: str | None, mark: str | None, report: bool
    ) -> dict[Any, Any]:
        """Each value in millimetres, or as its inches with a minus sign."""
        sizes = {value: designations.diameter(value, mark, self._materials) for value in values if value is not None}
        bare = {size.number for size in sizes.values() if size and not size.unit}
        own_name = spelling.plain(found.column) == "dn"
        guessed = dict.fromkeys(bare, unit) if unit else designations.bare_units(sorted(bare), own_name)
        about = {"file": self.vector.name, "column": found.column}
        if report and (unsure := [f"{number:g}" for number, each in guessed.items() if each is None]):
            self.problems.add("size_ambiguous", given=some(unsure), example=unsure[0], **about)
        for each in ("in", "m") if report and not unit else ():
            if numbers := [f"{number:g}" for number in guessed if guessed[number] == each]:
                self.note(
                    "size_unit", "warning", "unit_assumed", column=found.column, given=some(numbers, 9), unit=each
                )
        result: dict[Any, Any] = {value: AUTO for value in sizes if _is_auto(value)}
        for value, size in sizes.items():
            if size is not None:
                scale = units.factor("dn", size.unit or guessed[size.number] or "mm") or 1.0
                millimetres = round(size.number * scale, 3)
                inches = size.number if abs(scale - 25.4) < 1e-6 else designations.as_inches(millimetres)
                result[value] = -inches if inches else millimetres
        return result

    def _complain(self, of: fields.Field, found: Found, wrong: list[int], given: list[Any], which: np.ndarray) -> None:
        if not wrong:
            return
        about = {"file": self.vector.name, "field": of.name, "features": some(self.names[np.isin(which, wrong)])}
        values = [given[code] for code in wrong]
        if of.choices:
            words = list(map(designations.material_word if of.name == "material" else spelling.text, values))
            choices = ", ".join(fields.choices(of.choices))
            listed = some((f"'{word}'" for word in words), 12)
            self.problems.add(
                "value_unknown", given=listed, example=words[0], column=found.column, choices=choices, **about
            )
        elif of.type != "text" and spelling.number(values[0]) is None and spelling.number(values[0], ",") is not None:
            self.problems.add("number_ambiguous", given=values[0], **about)
        else:
            listed = some(f"'{spelling.text(value)}'" for value in values)
            self.problems.add("value_unreadable", given=listed, wanted=_wanted(of), **about)

    def _from_codes(self, of: fields.Field, values: np.ndarray) -> np.ndarray:
        """What a column leaves empty may be in a code in another: the size in PVC110-PN16."""
        if self.rules.fields.get(of.name) == "" or not (empty := pd.isna(values)).any():
            return values
        known = fields.layers("input")["pipes"].fields
        for other in (name for name in _IN_CODES if name != of.name):
            for found in candidates(self.features.columns, known[other], self.rules.fields.get(other))[:1]:
                which, distinct = pd.factorize(self.features[found.column])
                own = self.rules.values.get(of.name, {})
                codes = [
                    meant
                    if (meant := mapped(value, own)) is not value
                    or designations.has_part(value, of.name, self._materials, in_code=True)
                    else None
                    for value in distinct.tolist()
                ]
                if any(codes) and found.column != getattr(self.used.get(of.name), "column", None):
                    parse = self._parser(of, Found(found.column, None, False), codes, Columns())
                    taken = np.array([*(code and parse(code) for code in codes), None], object)[which]
                    values, empty = np.where(empty, taken, values), empty & pd.isna(taken)
                    self.used.setdefault(of.name, Found(found.column, None, False))
        return values

    def sizes(self, table: dict[str, Any]) -> dict[str, Any]:
        """``auto`` as flags, and sizes in inches as the DN that they name in each material."""
        auto_dn, auto_class = table["dn"] == AUTO, table["pressure_class"] == AUTO
        dn = np.where(auto_dn, np.array(None), table["dn"]).astype(float)
        rated = np.where(auto_class, np.array(None), table["pressure_class"])
        rows, named = np.flatnonzero(dn < 0), []
        keys = pd.DataFrame({"inches": -dn[rows], "material": table["material"][rows], "rated": rated[rows]})
        for (inches, material, given), some_rows in keys.fillna("").groupby(list(keys)).indices.items():
            size, rating = designations.nominal(inches, material or None, given or None)
            dn[rows[some_rows]], rated[rows[some_rows]] = size, rating
            named.append(f'{inches:g}" {material} → DN{size:g}')
        if named:
            self.note("sizes_in_inches", pairs=some(named, 12))
        return {"dn": dn, "pressure_class": rated, "auto_dn": auto_dn, "auto_class": auto_class}

    def by_outer(self, table: dict[str, Any]) -> np.ndarray:
        """The DN, which a pipe that gives only its outer diameter takes from the catalogue, and not from the basis."""
        dn, outer = table["dn"].copy(), table["outer_diameter_mm"].astype(float)
        unsized, found = self.empty["dn"] & ~np.isnan(outer), np.zeros(len(dn), bool)
        for material in set(table["material"][unsized]) - {None}:
            for size in catalogue.sizes(material):
                fits = unsized & (table["material"] == material) & (np.abs(outer - size.outer_diameter_mm) < 1)
                dn[fits], found = size.dn, found | fits
        if found.any():
            self.note("size_from_outer", rule="size_derived", features=some(self.names[found]))
        return dn


def _is_auto(value: Any) -> bool:
    return str(value).strip().lower() == AUTO


def _is_blank(value: Any, of: fields.Field) -> bool:
    """``none`` is no blank where it is one of the field's choices, as for traffic."""
    return spelling.is_empty(value) and not (of.choices and spelling.choice(value, of.choices))


def _unknown(value: Any, of: fields.Field) -> bool:
    if _is_blank(value, of):
        return True
    if of.name == "status":
        return is_out_of_use(value)  # it has a warning of its own
    number = spelling.number(value)
    return number in _FILLERS or (number == 0 and of.name in _ZERO_IS_UNKNOWN)


def _wanted(of: fields.Field) -> Message:
    if of.choices:
        return Message("one_of", choices=", ".join(fields.choices(of.choices)))
    if of.name in ("dn", "pressure_class", "curve"):
        return Message(f"a_{of.name}")
    if of.above is not None:
        return Message("a_number_within", bound=f"> {of.above:g}")
    return Message("a_number") if of.at_least is None else Message("a_number_within", bound=f"≥ {of.at_least:g}")
