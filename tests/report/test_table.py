import csv
import io

import pandas as pd
import pytest

from epfgraph.report.table import Table, latex_text


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a\n=1"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_of_a_csv_is_a_formula(name, separator):
    text = Table(pd.DataFrame({name: [name]})).csv()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_a_csv_keeps_numbers_whole_and_gaps_empty():
    table = Table(pd.DataFrame({"run": ["a,b", None], "bias": [-0.12345, None]}), simulated=True)
    assert table.csv() == 'run,bias,simulated\n"a,b",-0.12345,True\n,,True\n'


def test_latex_commands_stay_text():
    assert latex_text("[\\input{a}] & 5%\n$_#~^<") == (
        r"{[}\textbackslash{}input\{a\}{]} \& 5\% \$\_\#"
        r"\textasciitilde{}\textasciicircum{}\textless{}"
    )


def test_a_latex_table():
    frame = pd.DataFrame({"zone": ["DE_LU", "FR"], "MAE": [1.234, None]})
    assert Table(frame, "One\nline", simulated=True).latex().splitlines() == [
        "% One line",
        r"\begin{tabular}{lr}",
        r"\toprule",
        r"zone & MAE \\",
        r"\midrule",
        r"DE\_LU & 1.23 \\",
        r"FR & -- \\",
        r"\bottomrule",
        r"\multicolumn{2}{l}{Simulated market} \\",
        r"\end{tabular}",
    ]
