"""What the forecasts earn, with a battery and in a paper trade."""

from collections.abc import Iterator

from epfgraph.report.page import Section
from epfgraph.report.subject import Subject
from epfgraph.report.value import value_sections


def sections(subject: Subject) -> Iterator[Section]:
    tables = {name: subject.comparison.table(name) for name in subject.comparison.points}
    yield from value_sections(tables, subject.battery, subject.quotes, subject.line)
