"""Tables saved again as people save them, round trips, long files, and the limits on
size.
"""

import bz2
import csv
import gzip
import lzma
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import proteoquant as pq
from proteoquant.reading import decoding, tables
from proteoquant.reading.export import write_table

pytestmark = pytest.mark.filterwarnings("ignore::proteoquant.base.errors.DataWarning")

SAMPLES = ["ctrl_1", "ctrl_2", "traité_1", "traité_2"]
RAW = pd.DataFrame(
    np.round(2 ** np.random.default_rng(0).normal(19, 2, (6, 4)), 2), columns=SAMPLES
)
RAW.iloc[1, 3] = RAW.iloc[4, 0] = np.nan
PEPTIDES, PROTEINS = (
    ["AK", "CK", "DK", "EK", "NA", "007"],
    ["P1;P2", "P1;P2", "P3", "P3", "sp|P4|X", "P5, P6"],
)
TABLES = {
    "plain": pd.DataFrame({"peptide": PEPTIDES, "protein": PROTEINS}).join(RAW),
    "maxquant": (
        pd.DataFrame(
            {
                "Sequence": [*PEPTIDES, "KA"],
                "Proteins": [*PROTEINS, ""],
                "Intensity": 5.5,
            }
        )
        .join(RAW.fillna(0).add_prefix("Intensity "))
        .assign(Reverse=[""] * 6 + ["+"])
    ),
    "design": pd.DataFrame(
        {
            "sample": SAMPLES,
            "condition": ["ctrl"] * 2 + ["traité"] * 2,
            "age": [41.5, 50, 62, 33],
        }
    ),
}


def text(table, **options):
    return table.to_csv(
        **{"index": False, "sep": "\t", "lineterminator": "\n"} | options
    )


def grouped(table, thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return text(table, sep=";", float_format=lambda x: f"{x:,.2f}".translate(marks))


def lines(table, change, **options):
    return "".join(change(line) + "\n" for line in text(table, **options).splitlines())


AS_TEXT = {
    "commas": lambda t: text(t, sep=","),
    "bars": lambda t: text(t, sep="|"),
    "semicolons and decimal commas": lambda t: text(t, sep=";", decimal=","),
    "decimal commas in quotes": lambda t: text(t, sep=",", decimal=","),
    "thousands commas": lambda t: grouped(t, ",", "."),
    "thousands points": lambda t: grouped(t, ".", ","),
    "thousands spaces": lambda t: grouped(t, "\u00a0", ","),
    "exponents": lambda t: text(t, float_format="%.12E"),
    "all quoted": lambda t: text(t, quoting=csv.QUOTE_ALL),
    "spaces as separator": lambda t: text(t, sep=" ", quoting=csv.QUOTE_NONNUMERIC),
    "windows lines": lambda t: text(t, lineterminator="\r\n"),
    "old mac lines": lambda t: text(t, lineterminator="\r"),
    "no last newline": lambda t: text(t)[:-1],
    "sep line": lambda t: "sep=;\n" + text(t, sep=";"),
    "title": lambda t: "Study 7, March\n\nExported:\ttoday\n" + text(t),
    "padded title": (
        lambda t: "Study 7" + "," * (t.shape[1] - 1) + "\n" + text(t, sep=",")
    ),
    "blank rows": lambda t: "\n" + lines(t, lambda line: line + "\n  \n\t\t"),
    "stray spaces": lambda t: lines(
        t, lambda line: " " + line.replace("\t", " \t ") + "\u00a0"
    ),
    "space after commas": lambda t: lines(
        t, lambda line: line.replace('","', '", "'), sep=",", quoting=1
    ),
    "trailing separator": lambda t: lines(t, lambda line: line + "\t"),
    "upper-case header": lambda t: text(t.rename(columns=str.upper)),
    "row numbers": lambda t: text(t, index=True),
    "row names without a header cell": lambda t: text(t, index=True, index_label=False),
    "columns reversed": lambda t: text(t.iloc[:, ::-1]),
    "rows reversed": lambda t: text(t.iloc[::-1]),
    **{
        f"missing as {na}": lambda t, na=na: text(t, na_rep=na)
        for na in ("NA", "NaN", "#N/A", "Filtered", "0")
    },
}


def zipped(table, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/table.txt", text(table))


def workbook(table, path):
    with open(path, "wb") as file, pd.ExcelWriter(file, engine="xlsxwriter") as book:
        pd.DataFrame({"note": ["run in March"], "by": ["the facility"]}).to_excel(
            book, sheet_name="notes", index=False
        )
        table.to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)


WAYS = {
    **{
        name: lambda t, path, way=way: path.write_bytes(way(t).encode())
        for name, way in AS_TEXT.items()
    },
    **{
        code: lambda t, path, code=code: path.write_bytes(text(t).encode(code))
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    **{
        pack.__name__: lambda t, path, pack=pack: path.write_bytes(
            pack.compress(text(t).encode("utf-16"))
        )
        for pack in (gzip, bz2, lzma)
    },
    "accents apart": lambda t, path: path.write_bytes(
        text(t).replace("é", "e\u0301").encode()
    ),
    "zip": zipped,
    "workbook": workbook,
    "parquet": lambda t, path: t.to_parquet(path),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TABLES)
def test_saved_again(kind, way, tmp_path):
    WAYS[way](TABLES[kind], path := tmp_path / "saved.xls")
    exp = (
        pq.read(TABLES["plain"], design=path)
        if kind == "design"
        else pq.read(path, design=TABLES["design"])
    )
    order = np.argsort([name.lower() for name in exp.intensities])
    assert sorted(exp.features.index) == sorted(PEPTIDES)
    np.testing.assert_allclose(
        2 ** exp.intensities.loc[PEPTIDES].iloc[:, order], RAW, rtol=1e-11
    )
    assert exp.features.protein[PEPTIDES].tolist() == PROTEINS
    assert (
        exp.design.iloc[order].to_numpy().tolist()
        == TABLES["design"].to_numpy()[:, 1:].tolist()
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"protein,a\n", "no rows under the header"),
        (text(TABLES["plain"]).encode()[:-20], "cut short"),
        (gzip.compress(text(TABLES["plain"]).encode())[:-20], "cut short"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "as a workbook"),
        (bytes(range(256)), "neither a text table"),
        (b"<!DOCTYPE html><title>Sign in</title>", "not a table"),
        (
            b"protein,a,b\nP1,1024,5,2048\nP2,512,256\nP3,128,64\n",
            "row 2 (starting 'P1') has 4 cells",
        ),
        (b'protein,a\n"P1,1024\nP2,512\n', "quote"),
        (b"protein;a\nP1;1024,5\nP2;512.5\n", "one decimal mark"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_file_names_the_cause(content, message, tmp_path, refused):
    (tmp_path / "table.txt").write_bytes(content)
    with refused(message, "table.txt"):
        pq.read(tmp_path / "table.txt")


def test_no_such_file(tmp_path, refused):
    for source, message in (
        (tmp_path / "x.tsv", "does not exist"),
        (tmp_path, "folder"),
        (7, "got int"),
    ):
        with refused(message):
            pq.read(source)


def test_a_stated_code_page_serves_table_and_design(tmp_path):
    (tmp_path / "table.txt").write_text("protein\tопыт\nP1\t1024\n", "cp1251")
    (tmp_path / "design.txt").write_text("sample\tcondition\nопыт\tда\n", "utf-8")
    assert pq.read(
        tmp_path / "table.txt", design=tmp_path / "design.txt", encoding="cp1251"
    ).conditions == ["да"]
    with pytest.warns(pq.DataWarning, match="read as cp1252"):
        pq.read(tmp_path / "table.txt")


def test_sheets(tmp_path, refused):
    with pd.ExcelWriter(path := tmp_path / "study.xlsx") as book:
        for name, table in TABLES.items():
            table.rename(columns={"Sequence": "peptide"}).to_excel(
                book, sheet_name=name, index=False
            )
    with refused("'plain', 'maxquant'", "sheet="):
        pq.read(path)
    assert pq.read(path, sheet="plain", design=path).conditions == ["ctrl", "traité"]


def test_formula_errors_in_a_workbook_are_pointed_out(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(
            [("protein", "a", "b"), ("P1", 1024, 512), ("P2", 256)]
        ):
            sheet.write_row(at, 0, row)
        sheet.write_formula("C3", "=1/0", None, "#DIV/0!")
    with pytest.warns(pq.DataWarning, match="C3 #DIV/0!"):
        assert np.isnan(pq.read(path).values[1, 1])


@settings(max_examples=150)
@given(
    st.sampled_from(list(TABLES)),
    st.sampled_from(",\t"),
    st.integers(0, 400),
    st.integers(0, 12),
    st.data(),
)
def test_any_slip_gives_a_table_or_a_message(
    tmp_path_factory, kind, separator, at, cut, data
):
    whole, slip = (
        text(TABLES[kind], sep=separator),
        data.draw(st.text('\t,;"\n\r .x0#é', max_size=3)),
    )
    path = tmp_path_factory.getbasetemp() / "slip.txt"
    at %= len(whole)
    path.write_bytes((whole[:at] + slip + whole[at + cut :]).encode())
    with suppress(pq.InputError):
        exp = (
            pq.read(TABLES["plain"], design=path) if kind == "design" else pq.read(path)
        )
        assert np.isfinite(exp.values).any()


NAMES = st.text("ABé=+-@(|!,;\"' 019", min_size=1, max_size=6).map(
    lambda name: name.strip(" '") + "K"
)


@st.composite
def experiments(draw):
    features = draw(st.lists(NAMES, min_size=2, max_size=6, unique=True))
    samples = draw(st.lists(NAMES, min_size=2, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    values = rng.normal(22, 2, (len(features), len(samples)))
    values = np.where(
        rng.random(values.shape) < 0.2 * (np.arange(len(values)) > 0)[:, None],
        np.nan,
        values,
    )
    proteins = pd.DataFrame(
        {"protein": [f"{draw(NAMES)}_HUMAN" for _ in features]}, features
    )
    return pq.Experiment(pd.DataFrame(values, features, samples), features=proteins)


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.floats(), st.none() | st.text('a,"\t\n µ'), st.booleans())),
    st.sampled_from([(".tsv", "\t"), (".csv", ",")]),
    st.integers(1, 3),
)
def test_text_is_what_pandas_writes(tmp_path_factory, rows, kind, width):
    table = pd.DataFrame(rows, columns=["number", "a,b", "flag"]).iloc[:, :width]
    path = write_table(table, tmp_path_factory.getbasetemp() / f"plain{kind[0]}")
    expected = table.to_csv(sep=kind[1], index=False, lineterminator="\n")
    assert path.read_bytes().decode() == expected


def test_numbers_of_every_size_are_written_as_python_prints_them(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=20_000) * 10.0 ** rng.integers(-20, 21, 20_000)
    numbers = np.r_[numbers, numbers.round(3), 10.0 ** np.arange(-20, 21)]
    path = write_table(pd.DataFrame({"x": numbers}), tmp_path / "numbers.tsv")
    assert path.read_text().split()[1:] == list(map(repr, numbers.tolist()))


def test_a_carriage_return_does_not_split_a_row(tmp_path):
    path = write_table(pd.DataFrame({"a": ["x\ry"], "b": [1]}), tmp_path / "t.tsv")
    with open(path, newline="") as file:
        assert list(csv.reader(file, delimiter="\t")) == [["a", "b"], ["x\ry", "1"]]


@settings(max_examples=60)
@given(
    experiments(),
    st.sampled_from([".tsv", ".csv", ".csv.gz", ".parquet", ".xlsx"]),
    st.booleans(),
    st.data(),
)
def test_write_and_read_in_any_order(tmp_path_factory, exp, suffix, long, data):
    table = exp.to_frame(long=long)
    table = table.iloc[
        data.draw(st.permutations(range(len(table)))),
        data.draw(st.permutations(range(table.shape[1]))),
    ]
    again = pq.read(
        write_table(table, tmp_path_factory.getbasetemp() / f"table{suffix}")
    )
    assert again.values.shape == exp.values.shape
    np.testing.assert_allclose(
        again.intensities.loc[exp.features.index, exp.design.index],
        exp.values,
        rtol=1e-15,
    )
    assert again.features.protein.to_dict() == exp.features.protein.to_dict()


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    table = pd.DataFrame(
        {"=name": ["=1+1", "+cmd|x", "@SUM(A1)", "https://example.org"], "log2fc": -1.5}
    )
    sheet = openpyxl.load_workbook(write_table(table, tmp_path / "results.xlsx")).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (v, "s") for v in ["=name", *table["=name"]]
    ]
    assert sheet["B2"].value == -1.5 and not sheet["A5"].hyperlink
    written = write_table(table, tmp_path / "results.tsv").read_text().splitlines()
    assert [line[0] for line in written] == ["'"] * 4 + ["h"] and written[1].endswith(
        "\t-1.5"
    )


@pytest.fixture(scope="module")
def report():
    """A simulated report that takes many slabs once they are made small, with its
    features in no order.
    """
    rng = np.random.default_rng(0)
    precursor, run = np.divmod(rng.permutation(60_000)[:50_000], 250)
    columns = {"Run": run, "Precursor.Id": precursor, "Protein.Group": precursor // 3}
    table = pd.DataFrame(
        {name: [f"{name[:3]}{n}" for n in numbers] for name, numbers in columns.items()}
    )
    table = table.assign(
        **{
            "Precursor.Normalised": rng.uniform(1e3, 1e6, len(run)),
            "Q.Value": rng.random(len(run)) / 90,
        }
    )
    return table.iloc[
        np.argsort(precursor + run + rng.integers(0, 50, len(run)))
    ].reset_index(drop=True)


@pytest.fixture
def small_slabs(monkeypatch):
    monkeypatch.setattr(tables, "_SLAB_ROWS", 3000)
    monkeypatch.setattr(tables, "_LONG_FILE", 0)
    monkeypatch.setattr(decoding, "_BLOCK", 2**17)


@pytest.mark.parametrize("suffix", [".tsv", ".csv.gz", ".parquet"])
def test_many_slabs_give_what_pandas_gives(report, small_slabs, tmp_path, suffix):
    exp = pq.read(write_table(report, tmp_path / f"report{suffix}"))
    kept = report[report["Q.Value"] <= 0.01]
    expected = np.log2(
        kept.pivot(index="Precursor.Id", columns="Run", values="Precursor.Normalised")
    )
    assert exp.values.shape == expected.shape and exp.history.last(
        "dropped"
    ).count == len(report) - len(kept)
    np.testing.assert_allclose(
        exp.intensities.loc[expected.index, expected.columns], expected, rtol=1e-14
    )
    assert exp.features.protein.to_dict() == dict(
        zip(kept["Precursor.Id"], kept["Protein.Group"], strict=True)
    )


def test_a_plain_table_is_read_past_its_first_slab(small_slabs, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.normal(22, 2, (8000, 1)), 0.3, (8000, 4))
    table = pd.DataFrame(values, columns=SAMPLES)
    table.insert(0, "protein", [f"P{n}" for n in range(8000)])
    path = write_table(table, tmp_path / "wide.tsv")
    assert len(list(tables.open_tables(path)[0].slabs(["protein"]))) > 1
    np.testing.assert_allclose(pq.read(path).values, values, rtol=1e-14)


@pytest.mark.parametrize("cell", ["saturated", "1024,5"])
def test_a_bad_cell_far_down_is_named(report, small_slabs, tmp_path, refused, cell):
    spoiled = report.astype(object)
    spoiled.loc[40_000, "Precursor.Normalised"] = cell
    with refused(f"{cell!r} in row 40002"):
        pq.read(write_table(spoiled, tmp_path / "report.tsv"))


def test_limit_on_cells(tmp_path, refused):
    names = [f"x{n}" for n in range(40_000)]
    with refused("40,000 x 40,000", "limit"):
        pq.read(pd.DataFrame({"peptide": names, "sample": names, "intensity": 1e6}))
    with xlsxwriter.Workbook(path := tmp_path / "far.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["protein", "a"])
        book.worksheets()[0].write("XFD1048576", 1)
    with refused("XFD1048576", "limit"):
        pq.read(path)


def test_limits_on_size(tmp_path, refused, monkeypatch):
    path = tmp_path / "table.txt.gz"
    path.write_bytes(
        gzip.compress(b"protein\tsample\tvalue\n")
        + gzip.compress((b"P" * 200 + b"\ta\t99\n") * 10**4) * 100
    )
    with refused("200 times its size"):
        pq.read(path)
    path.write_bytes(b"x" * 2**20 * 40)
    with refused("a line past the limit"):
        pq.read(path)
    monkeypatch.setattr(decoding, "MAX_BYTES", 100)
    with refused("limit of 100 bytes"):
        pq.read(write_table(TABLES["plain"], tmp_path / "table.tsv"))
