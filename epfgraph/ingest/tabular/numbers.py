"""Numbers with either decimal mark, thousands marks and the usual signs for "unknown"."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epfgraph.ingest.tabular.raw_table import RawTable, Spelling, distinct, is_value
from epfgraph.ingest.tabular.text import plain

_UNKNOWN = (
    *("", "-", "--", "---", ".", "..", "...", "?", "n/e", "n/a", "na", "n.a.", "n.a", "<na>"),
    *("nan", "null", "none", "nil", "\\n", "undefined", "missing", "unknown", "no data"),
    *("not available", "nd", "n.d.", "n/d", "nc", "n.c.", "k.a.", "k. a.", "n.v.", "n.e."),
    *("b/d", "b.d.", "brak", "#n/a", "#nv", "#n/d", "#n/b", "#value!", "#wert!", "#div/0!"),
    *("#ref!", "#num!"),
)
_UNKNOWN_CELLS = pa.array(_UNKNOWN)
_LARGEST = 1e30  # beyond it a number stands for infinity, and overflows in a model
_MARKS = {"point": ".", "comma": ","}
_OTHER = {".": ",", ",": "."}


def read_numbers(
    table: RawTable, column: int, spelling: Spelling, price: bool = False
) -> np.ndarray:
    """A column as floats, NaN where unknown. A `price` is not always in the thousands."""
    cells = table.columns[column]
    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        values = cells.cast(pa.float64(), safe=False).to_numpy()
    else:
        text = table.text(column)
        text = pc.if_else(pc.is_in(pc.ascii_lower(text), _UNKNOWN_CELLS), None, text)
        mark = _decimal_mark(table, column, text, spelling, price)
        values = _plain_numbers(text, mark)
        if values is None:
            values = _spelled_numbers(table, column, mark)
    problem = "is not a finite number. Leave unknown values empty."
    table.refuse(np.abs(values) > _LARGEST, column, problem)
    return values


def is_unknown(cell: str) -> bool:
    return cell.lower() in _UNKNOWN


def is_text(table: RawTable, column: int) -> bool:
    """Whether a column holds words and nothing like a number, even with a unit."""
    cells = [cell for cell in table.sample(column) if not is_unknown(cell)]
    if not cells or any(is_value(_bare(cell)) for cell in cells):
        return False
    number = r"^[-+−($£]?\d[\d.,]*( ?[^\d\s-]\D{0,8})?$"
    texts = pc.utf8_trim_whitespace(pc.unique(table.untrimmed(column)))
    return not pc.any(pc.match_substring_regex(texts, number)).as_py()


def _decimal_mark(
    table: RawTable, column: int, text: pa.ChunkedArray, spelling: Spelling, price: bool
) -> str:
    if mark := _proven_mark(text.slice(0, 500)) or _proven_mark(text):
        return mark
    marked = pc.match_substring_regex(text, r"\d[.,]\d").fill_null(False).to_numpy()
    if not marked.any():
        return "."
    if spelling.decimal:
        return _MARKS[spelling.decimal]
    others = {_proven_mark(table.text(other)) for other in table.positions} - {None}
    seen = "." if "." in text[int(marked.argmax())].as_py() else ","
    if price and marked.sum() == pc.count(text).as_py():
        others.add(seen)
    if len(others) == 1:
        return str(others.pop())
    if not others and seen == "." and table.separator == ",":
        return seen
    problem = (
        "may have a decimal mark or a thousands mark. Say which with `import --decimal point` "
        "or `--decimal comma`."
    )
    raise table.error(int(marked.argmax()), column, problem)


def _proven_mark(text: pa.ChunkedArray) -> str | None:
    """The decimal mark, if some cell can be read in only one way."""
    proofs = {}
    for mark, other in _OTHER.items():
        m, o = re.escape(mark), re.escape(other)
        decimal = rf"\d*{m}(\d{{1,2}}|\d{{4,}})|(0|\d{{4,}}|\d+([{o}'’\pZ]\d{{3}})+){m}\d+"
        pattern = rf"^[-+−(]?({decimal}|\d{{1,3}}({o}\d{{3}}){{2,}})([eE][-+]?\d+| ?[-)%€A-Z].*)?$"
        proofs[mark] = pc.sum(pc.match_substring_regex(text, pattern)).as_py() or 0
    return max(proofs, key=lambda mark: proofs[mark]) if any(proofs.values()) else None


def _plain_numbers(text: pa.ChunkedArray, mark: str) -> np.ndarray | None:
    other = _OTHER[mark]
    if pc.any(pc.match_substring(text, other)).as_py():
        grouped = rf"^[^{other}]*$|^-?[1-9]\d{{0,2}}([{other}]\d{{3}})+([{mark}]\d*)?$"
        if not pc.all(pc.match_substring_regex(text, grouped)).as_py():
            return None
        text = pc.replace_substring(text, other, "")
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    try:
        return text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def _spelled_numbers(table: RawTable, column: int, mark: str) -> np.ndarray:
    positions, texts = distinct(table.text(column))
    values = np.empty(len(texts))
    for position, text in enumerate(texts):
        try:
            values[position] = parse_number(text, mark)
        except ValueError:
            row = int((positions == position).argmax())
            problem = f"is not a number with the decimal mark {mark!r}. Correct it, or empty it."
            raise table.error(row, column, problem) from None
    return values[positions]


def parse_number(text: str, mark: str) -> float:
    """
    >>> parse_number("3.922,5", ","), parse_number("−1 200.5 EUR/MWh", "."), parse_number("-", ".")
    (3922.5, -1200.5, nan)
    """
    text = _bare(text)
    if text.lower() in _UNKNOWN:
        return np.nan
    text = re.sub(r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2", text)  # as accountants write a minus
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}' ]\d{{3}})+"
    if not re.fullmatch(rf"[-+]?(?:{whole})(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?", text):
        raise ValueError(text)
    return float(re.sub(rf"[{_OTHER[mark]}' ]", "", text).replace(",", "."))


def _bare(text: str) -> str:
    """Without a unit that needs no conversion."""
    return re.sub(r"(?i)^€ ?| ?(?:(?:€|eur)(?:/mwh)?|mw)$", "", plain(text).replace("’", "'"))
