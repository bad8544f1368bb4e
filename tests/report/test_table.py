import csv
import io

import pandas as pd
import pytest

from epfgraph.report.table import P_VALUE, Best, Table, latex_text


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


def test_the_best_value_is_bold_in_its_column_group_or_row():
    frame = pd.DataFrame(
        {"lead": [1, 1, 2, 2, 3], "a": [1, 2, 4, 4, 0], "b": [70, 85, 79, None, 80]}
    )

    def bold(**best):
        return Table(frame, best=Best(**best)).bold()[:, 1:].T.astype(int).tolist()

    assert bold(lowest=["a"], highest=["b"]) == [[0, 0, 0, 0, 1], [0, 1, 0, 0, 0]]
    assert bold(lowest=["a"], nearest={"b": 80}, within=["lead"]) == [
        [1, 0, 1, 1, 0],
        [0, 1, 0, 0, 0],
    ]
    assert bold(highest=["a", "b"], in_row=True) == [[0] * 5, [1, 1, 1, 0, 1]]


def test_latex_has_bold_minus_signs_and_readable_p_values():
    frame = pd.DataFrame({"bias": [-1.5, -0.2], "p": [1.2e-29, 0.0456]})
    table = Table(frame, formats={"bias": ".1f", "p": P_VALUE}, best=Best(nearest={"bias": 0}))
    assert table.latex().splitlines()[4:6] == [
        r"$-$1.5 & $<$0.001 \\",
        r"\textbf{$-$0.2} & 0.046 \\",
    ]
    assert Table(frame[["bias"]], formats={"bias": ",.0f"}).rows() == [["-2"], ["0"]]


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
