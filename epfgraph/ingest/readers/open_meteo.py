"""Open-Meteo's JSON and CSV.

A file does not say which service wrote it. Only a field such as `temperature_2m_previous_day2`
proves that its values were known by the cut-off; any other may be reanalysis, and is hindsight.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from epfgraph.common.errors import DataError
from epfgraph.data.variables import VARIABLES, at_lead
from epfgraph.ingest.fetching.sites import Point, place_name
from epfgraph.ingest.importing.files import File
from epfgraph.ingest.importing.reader import Hints, Reader, check_times, whole_reply
from epfgraph.ingest.recognising.weather_units import unit_named
from epfgraph.ingest.series import Item, RawSeries, Reason, Skipped, utc_times
from epfgraph.ingest.tabular.delimited import split_rows
from epfgraph.ingest.tabular.numbers import parse_number, read_numbers
from epfgraph.ingest.tabular.raw_table import Spelling, table_of_rows
from epfgraph.ingest.tabular.stamps import read_stamps
from epfgraph.ingest.tabular.text import squashed
from epfgraph.ingest.tabular.time_columns import TimeColumns

_HOUR = np.timedelta64(1, "h")
_OFFSET = "utc_offset_seconds"
_HUB_HEIGHT = 100  # m
_FIELD = re.compile(
    r"(?:wind_?speed_(?P<height>\d+)m|(?P<sun>shortwave_radiation)|temperature_2m)"
    r"(?:_previous_day(?P<age>[0-7]))?(?P<model>_(?!instant|max|min|mean|spread|clear|prev)\w+)?"
)


@dataclass(frozen=True, eq=False)
class Place:
    """The hourly weather of one pair of coordinates, as Open-Meteo gives it."""

    point: Point
    times: np.ndarray  # datetime64[us] in UTC, of the hourly values
    values: Mapping[str, np.ndarray]  # by field
    units: Mapping[str, str]

    @property
    def name(self) -> str:
        return place_name(*self.point)

    def series(self, field: str, variable: str, column: str) -> RawSeries:
        """In the unit of the dataset, and by the start of each hour."""
        values, unit = self.values[field], self.units.get(field, "")
        if variable in VARIABLES and np.isfinite(values).any():  # an empty field has no unit
            known = unit_named(unit)
            if known is None or known.kind != VARIABLES[variable].unit:
                raise DataError(
                    f"Open-Meteo's {field} is in {unit!r}, which is not a known unit of {variable}."
                )
            values = (values + known.offset) * known.factor  # an hour's Wh/m² are its mean W/m²
        is_mean = re.search("radiation|irradiance", field) and "instant" not in field
        times = self.times - _HOUR if is_mean else self.times  # a mean of the hour before
        return RawSeries(variable, column, times, values, 60).only(np.isfinite(values))


def places_in_json(file: File) -> list[Place]:
    with whole_reply(file.name, "Open-Meteo"):
        reply = json.loads(file.text)
        return [_json_place(part) for part in (reply if isinstance(reply, list) else [reply])]


def _json_place(reply: Mapping[str, Any]) -> Place:
    rows = pd.DataFrame(reply.get("hourly") or {"time": []})
    stamps = rows.pop("time")
    if pd.api.types.is_numeric_dtype(stamps):
        times = pd.to_datetime(stamps, unit="s", utc=True)
    else:  # one offset holds for the whole reply, across any change of the clock
        times = pd.to_datetime(stamps, format="ISO8601").dt.tz_localize("UTC")
        times -= pd.Timedelta(seconds=reply[_OFFSET])
    values = {field: rows[field].to_numpy(float, na_value=np.nan) for field in rows}
    point = float(reply["latitude"]), float(reply["longitude"])
    return Place(point, _checked(utc_times(pd.Index(times))), values, reply.get("hourly_units", {}))


def _checked(times: np.ndarray) -> np.ndarray:
    index, steps = pd.DatetimeIndex(times), np.diff(times)
    check_times(index)
    if len(steps) and steps.min() != _HOUR:
        raise ValueError("times do not rise by the hour")
    return times


def _places_in_csv(file: File, spelling: Spelling) -> Iterator[Place]:
    """A table of places, and one table for each of the current, hourly and daily values."""
    rows = split_rows(file.text.decode().lower())
    headers = [i for i, row in enumerate(rows) if {"latitude", "time"} & set(row)]
    if not headers or _OFFSET not in rows[headers[0]]:
        raise ValueError("the table of places is missing")
    top, *sections = pairwise([*headers, len(rows)])
    listed = [dict(zip(rows[top[0]], row, strict=False)) for row in rows[top[0] + 1 : top[1]]]
    places = {row.get("location_id"): row for row in listed if row.get("latitude")}
    for start, end in sections:
        table = table_of_rows(file.name, rows[start:end], range(start + 1, end + 1), ",")
        if (time := table.find("time")) is None or not len(table):
            continue
        stamps = read_stamps(table, TimeColumns(time), spelling)
        table, fields, units = stamps.table, {}, {}
        for column in table.positions[time + 1 :]:
            field, _, unit = table.label(column).partition(" (")
            if field not in ("sunrise", "sunset"):
                fields[field], units[field] = (
                    read_numbers(table, column, spelling),
                    unit.rstrip(")"),
                )
        ids = np.array(table.text(0).to_pylist() if time else [None] * len(table))
        for key, place in places.items():
            latitude, longitude, offset = (
                parse_number(place[name], "," if "," in place[name] else ".")
                for name in ("latitude", "longitude", _OFFSET)
            )
            own = ids == key
            seconds = np.nan_to_num(stamps.offset[own], nan=offset).astype("timedelta64[s]")
            times = (stamps.wall[own] - seconds).astype("datetime64[us]")
            if len(times) > 1 and np.median(np.abs(np.diff(times))) == _HOUR:
                order = np.argsort(times)
                values = {field: column[own][order] for field, column in fields.items()}
                yield Place((latitude, longitude), _checked(times[order]), values, units)


def _read(file: File, hints: Hints) -> list[Item]:
    if file.head.startswith(("{", "[")):
        places = places_in_json(file)
    else:
        with whole_reply(file.name, "Open-Meteo"):
            places = list(_places_in_csv(file, hints.spelling))
    if not (places := [place for place in places if len(place.times)]):
        return [Skipped("all", "it holds no hourly values")]
    if hints.zone is None:
        return [Skipped("all", "it names no zone. Give --zone", needs_flag=True)]
    fields = [f for f in places[0].values if squashed(hints.column or "") in squashed(f)]
    if hints.column in fields:
        fields = [hints.column]
    if hints.variable is not None and hints.variable not in VARIABLES:
        return [_own_table(places, fields, hints.variable, hints.zone)]
    zone, _, site = hints.zone.partition("/")
    chosen = _best_fields(fields)
    items: list[Item] = []
    for place in places:
        name = site if site and len(places) == 1 else f"{site} {place.name}".strip()
        for (variable, model), field in chosen.items():
            height = _height(field)
            level = "" if site or height == _HUB_HEIGHT else f"_{height}m"
            series = place.series(field, variable, f"{zone}/{name}{level}{model}")
            items.append(replace(series, hindsight=_is_hindsight(field)))
    for field in (field for field in fields if field not in chosen.values()):
        better = "the file has a better field for the same table"
        items.append(Skipped(field, better if _FIELD.fullmatch(field) else Reason.NO_VARIABLE))
    return items


def _best_fields(fields: Sequence[str]) -> dict[tuple[str, str], str]:
    """By table and model: the field that was known in time, at the height nearest a turbine's."""
    best = {}
    for field in sorted(fields, key=lambda f: (_age(f), -abs(_height(f) - _HUB_HEIGHT))):
        if found := _FIELD.fullmatch(field):
            kind = (
                "wind_speed" if found["height"] else "radiation" if found["sun"] else "temperature"
            )
            best[at_lead(f"{kind}_forecast", max(_age(field) - 1, 1)), found["model"] or ""] = field
    return best


def _own_table(places: Sequence[Place], fields: Sequence[str], variable: str, zone: str) -> Item:
    if len(fields) != 1:
        fields = [field for field in fields if squashed(variable) in squashed(field)]
    if len(fields) != 1 or len(places) != 1:
        problem = f"{variable} takes one field of one place. Give a file of one, and --column"
        return Skipped("all", problem, needs_flag=True)
    return replace(places[0].series(fields[0], variable, zone), hindsight=_is_hindsight(fields[0]))


def _age(field: str) -> int:
    """The days by which the model run came before each hour, at least."""
    found = re.search(r"_previous_day(\d)", field)
    return int(found[1]) if found else 0


def _is_hindsight(field: str) -> bool:
    """A run of one day earlier is out too late for most hours."""
    return _age(field) < 2


def _height(field: str) -> int:
    found = _FIELD.fullmatch(field)
    return int(found["height"]) if found and found["height"] else _HUB_HEIGHT


def _recognises(file: File) -> bool:
    if file.head.startswith(("{", "[")):
        return f'"{_OFFSET}"'.encode() in file.text and b'"latitude"' in file.text
    return all(name in file.head[:1000].lower() for name in (_OFFSET, "latitude"))


READER = Reader("Open-Meteo", _recognises, _read)
