import csv
import io
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from markdown_it import MarkdownIt

import reports
from reports.formatting import printable
from tests.reports import sweeps

NAMES = {printable(name) for name in sweeps.AWKWARD}
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled(text, folder):
    (folder / "tables.tex").write_text(text, encoding="ascii")
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "-no-shell-escape",
        "tables",
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.bulk(1)
@needs_latex
@pytest.mark.parametrize("sweep", ["awkward", "varied"])
def test_latex_compiles(sweep, request, tmp_path):
    text = reports.load(request.getfixturevalue(sweep)).latex()
    assert r"\toprule" in text
    assert r"\input" not in text
    assert "Overfull" not in compiled(text, tmp_path)


@needs_latex
def test_a_large_table_is_split_over_pages_and_loses_nothing(report_on, tmp_path):
    text = (
        report_on(sweeps.large(games=80, algorithms=15, seeds=1, steps=1)).tables["times"].latex()
    )
    paper = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}%s\end{document}"
    assert "too large" not in compiled(paper % text, tmp_path)
    assert text.count(r"\textbf") == 80
    assert all(f"method-{number} " in text for number in range(15))


def test_a_short_table_is_one_float_however_wide(report_on):
    rows = sweeps.large(games=3, algorithms=15, seeds=2, steps=1)
    assert report_on(rows).tables["times"].latex().count(r"\begin{table}") == 1


def test_markdown_renders_names_as_they_are(awkward):
    tokens = MarkdownIt("commonmark").enable("table").parse(reports.load(awkward).markdown())
    inline = [child for token in tokens for child in token.children or ()]
    assert {child.type for child in inline} == {"text", "strong_open", "strong_close"}
    assert {child.content for child in inline} >= NAMES


def test_csv_holds_no_formula(awkward):
    report = reports.load(awkward)
    for text in (report.csv(), report.tables["times"].csv()):
        fields = [
            f for line in csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC) for f in line
        ]
        texts = {field for field in fields if isinstance(field, str)}
        assert not any(text.startswith(("=", "+", "-", "@")) for text in texts)
        assert {text.removeprefix("'") for text in texts} >= NAMES


def test_csv_keeps_numbers_in_full(varied):
    cells = pd.read_csv(io.StringIO(reports.load(varied).csv())).set_index(
        ["table", "row", "column"]
    )
    assert cells.loc[("times", "kuhn:ranks=4", "Value"), "number"] == pytest.approx(
        -1 / 24, abs=1e-7
    )
    time = cells.loc[("times", "kuhn:ranks=4", "auto, 1 worker")]
    assert time[["low", "number", "high"]].tolist() == pytest.approx([4 / 9, 4.8 / 9, 5.6 / 9])


def test_the_manuals_notebook_example(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/reports.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    sweeps.write("results", [sweeps.run(), sweeps.run(algorithm="other")])
    exec(manual.partition("```python")[2].partition("```")[0], {})
    assert Path("profile.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("figures/profile.svg").read_text()


def test_a_notebook_gets_escaped_html(awkward):
    html = reports.load(awkward).tables["times"]._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script" not in html
