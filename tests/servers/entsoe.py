"""A stand-in for the ENTSO-E API that serves any Dataset, with the documented replies and faults.

    with EntsoeServer(dataset) as server:
        monkeypatch.setenv("ENTSOE_API_KEY", server.token)
        server.publish_through("2024-03-04")  # the last delivery day of everything ...
        server.publish_through("2024-03-05", "load_forecast")  # ... but this
        server.faults.extend([OUTAGE, DROP])  # the next two requests fail
        fetch(folder, "2024-03-01", "2024-03-05", ["FR"], base_url=server.url, retry_wait=0)

A dataset's total `wind_forecast` is served as onshore wind, and a table `offered_capacity` as A31.
"""

import io
import zipfile

import numpy as np
import pandas as pd

from epfgraph.market.calendar import DAY, day_start, delivery_days
from epfgraph.market.zones import find_zone
from tests.servers.local import DROP, Answer, LocalServer

__all__ = ["BAN", "DROP", "GATEWAY", "GONE", "OUTAGE", "EntsoeServer", "acknowledgement"]

_ITEMS = {
    ("A44", None): "price",
    ("A65", None): "load_forecast",
    ("A69", "B16"): "solar_forecast",
    ("A69", "B18"): "wind_offshore_forecast",
    ("A69", "B19"): "wind_onshore_forecast",
    ("A71", None): "generation_forecast",
    ("A68", None): "installed_capacity",
    ("A61", None): "capacity",
    ("A31", None): "offered_capacity",
    ("A09", None): "scheduled_exchange",
    ("A11", None): "physical_flow",
}
_PRICES = ("price", "early_price")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def acknowledgement(reason, status=200):
    return Answer(
        status,
        '<?xml version="1.0"?><Acknowledgement_MarketDocument xmlns="urn:test:acknowledgement">'
        f"<Reason><code>999</code><text>{reason}</text></Reason></Acknowledgement_MarketDocument>",
    )


OUTAGE = Answer(503, "<html><body>Service Temporarily Unavailable</body></html>", "text/html")
BAN = Answer(429, "<html><body>Too many requests</body></html>", "text/html")
GONE = Answer(404, "404 page not found", "text/plain")
GATEWAY = acknowledgement("Unexpected error occurred: 502 Bad Gateway")


def period(start, minutes, points, count=None, amount="price.amount"):
    """`points` are values by position, or a list of all values."""
    points = points if isinstance(points, dict) else dict(enumerate(points, 1))
    start = pd.Timestamp(start)
    end = start + pd.Timedelta(minutes=minutes * (count or max(points)))
    return (
        f"<Period><timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}"
        f"</end></timeInterval><resolution>PT{minutes}M</resolution>"
        + "".join(
            f"<Point><position>{position}</position><{amount}>{value}</{amount}></Point>"
            for position, value in points.items()
        )
        + "</Period>"
    )


def time_series(fields, *periods):
    tags = "".join(f"<{name}>{text}</{name}>" for name, text in fields.items())
    return f"<TimeSeries>{tags}{''.join(periods)}</TimeSeries>"


def document(kind, *series, process=None):
    root = "GL_MarketDocument" if process else "Publication_MarketDocument"
    process = f"<process.processType>{process}</process.processType>" if process else ""
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<{root} xmlns="urn:test:document:7:3">'
        f"<type>{kind}</type>{process}{''.join(series)}</{root}>\n"
    )


class EntsoeServer(LocalServer):
    path = "/api"

    def __init__(self, dataset, token="5ec7e7-made-up-for-tests"):
        super().__init__()
        self.dataset, self.token = dataset, token
        self.published = {}  # by variable, or None for the others: the first instant that is not
        self.withheld = set()  # (variable, column) of which nothing is published
        self.refused = {}  # (variable, column): the reason of a bad request
        self.max_days = 31
        self.max_points = None  # a reply ends after so many, without a word
        self.ignores_offset = False
        self.series_per_day = 1  # more make a reply need pages
        self.extra_days = 0  # served on both sides of the range
        self.currency = "EUR"
        self.zipped = False

    def publish_through(self, day, *variables):
        """Serve no delivery day after `day`: of these variables, or of all without a limit."""
        for variable in variables or [None]:
            self.published[variable] = day_start(pd.Timestamp(day) + DAY)

    def answer(self, seen):
        query = seen.query
        if seen.headers.get("SECURITY_TOKEN") != self.token:
            return Answer(401, "<html><body>Unauthorized</body></html>", "text/html")
        variable = _ITEMS.get((query["documentType"], query.get("psrType")))
        variable = "early_price" if query.get(_SEQUENCE) == "2" else variable
        domains = [query.get(name) for name in ("out_Domain", "in_Domain", "outBiddingZone_Domain")]
        column = ">".join(dict.fromkeys(find_zone(code) for code in domains if code))
        start, end = (pd.Timestamp(query[name], tz="UTC") for name in ("periodStart", "periodEnd"))
        if (variable, column) in self.refused:
            return acknowledgement(self.refused[variable, column], 400)
        if end - start > self.max_days * DAY:
            return acknowledgement("The interval is larger than maximum allowed period 'P1M'", 400)

        series = self._series(variable, column, query, start, end)
        if variable in _PRICES:
            offset = 0 if self.ignores_offset else int(query.get("offset", 0))
            series = series[offset : offset + 100]
        if not series:
            return acknowledgement(f"No matching data found for {variable}")
        kind, process = query["documentType"], query.get("processType")
        if not self.zipped:
            return Answer(200, document(kind, *series, process=process))
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for number, one in enumerate(series):
                archive.writestr(f"{number:03}.xml", document(kind, one, process=process))
        return Answer(200, content.getvalue(), "application/zip")

    def _series(self, variable, column, query, start, end):
        tables = self.dataset.tables
        name = variable
        if variable == "wind_onshore_forecast" and variable not in tables:
            name = "wind_forecast"
        if (
            column not in tables.get(name, ())
            or {(name, column), (variable, column)} & self.withheld
        ):
            return []
        values, fields = tables[name][column].dropna(), self._fields(variable, query)
        if variable == "installed_capacity":
            values = values[values.index < end][-1:]
            return [
                time_series(
                    fields | {"MktPSRType": f"<psrType>{kind}</psrType>"},
                    period(time, 60, [value * share], amount="quantity").replace("PT60M", "P1Y"),
                )
                for time, value in values.items()
                for kind, share in (("B04", 0.5), ("B14", 0.25), ("B16", 0.25))
            ]
        limits = [self.published[key] for key in (variable, name, None) if key in self.published]
        start, end = start - self.extra_days * DAY, min([end + self.extra_days * DAY, *limits[:1]])
        values = values[(values.index >= start) & (values.index < end)][: self.max_points]
        amount = "price.amount" if variable in _PRICES else "quantity"
        series = []
        for _, day in values.groupby(delivery_days(values.index)):
            minutes = int(np.gcd.reduce([60, *day.index.minute]))
            for rows in np.array_split(np.arange(len(day)), min(self.series_per_day, len(day))):
                series.append(time_series(fields, *_periods(day.iloc[rows], minutes, amount)))
        return series

    def _fields(self, variable, query):
        fields = {f"{name}.mRID": query[name] for name in query if name.endswith("_Domain")}
        if "processType" in query and "in_Domain" in query:
            fields = {"inBiddingZone_Domain.mRID": query["in_Domain"]}
        if "psrType" in query:
            fields["MktPSRType"] = f"<psrType>{query['psrType']}</psrType>"
        if variable in _PRICES:
            fields["currency_Unit.name"] = self.currency
            fields["contract_MarketAgreement.type"] = query.get(
                "contract_MarketAgreement.type", "A07"
            )
            fields |= {_SEQUENCE: query[_SEQUENCE]} if _SEQUENCE in query else {}
        if variable == "scheduled_exchange":
            fields["contract_MarketAgreement.type"] = query.get(
                "contract_MarketAgreement.Type", "A05"
            )
        return fields | {"curveType": "A03"}


def _periods(values, minutes, amount):
    """A period for each stretch without a gap. A value that equals the one before is left out."""
    steps = ((values.index - values.index[0]) // pd.Timedelta(minutes=minutes)).to_numpy()
    for rows in np.split(np.arange(len(values)), np.flatnonzero(np.diff(steps) > 1) + 1):
        run = values.to_numpy()[rows].tolist()
        points = {i + 1: value for i, value in enumerate(run) if i == 0 or value != run[i - 1]}
        yield period(values.index[rows[0]], minutes, points, len(run), amount)
