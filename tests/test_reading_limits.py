"""Small files that are huge once opened, read by a process that may use 3 GB."""

import gzip
import json
import subprocess
import sys
import zipfile

import xlsxwriter

READER = """
import json, resource, sys
from pathlib import Path
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120,) * 2)
import proteoquant as pq
from proteoquant.enrichment.gene_sets import read_gene_sets
from proteoquant.reading.fasta import read_fasta
from proteoquant.spectra.imports import read_identifications
from proteoquant.spectra.run_files import check_run
readers = {"fasta": read_fasta, "gmt": read_gene_sets}
readers |= {"mzid": read_identifications, "mzML": check_run}
said = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        said[path.name] = repr(readers.get(path.name.split(".")[1], pq.read)(path))
    except pq.InputError as error:
        said[path.name] = str(error)
print(json.dumps(said))
"""


def test_oversized_files_are_refused(tmp_path):
    for name, start, filler in [
        ("rows.tsv.gz", b"protein\tsample\tvalue\n", b"P1\ta\t200\n"),
        ("line.tsv.gz", b"protein\ta\tb\n", b"A"),
        ("big.fasta.gz", b">P1\n", b"A" * 63 + b"\n"),
        ("line.gmt.gz", b"set\tna\t", b"A"),
        ("big.mzid.gz", b"<MzIdentML><Seq>", b"A"),
        ("big.mzML.gz", b"<mzML>", b"A"),
    ]:
        four_megabytes = gzip.compress(filler * (2**22 // len(filler)))
        (tmp_path / name).write_bytes(gzip.compress(start) + four_megabytes * 1000)
    with xlsxwriter.Workbook(tmp_path / "corner.xlsx") as book:
        book.add_worksheet().write("XFD1048576", 1)
    with (
        zipfile.ZipFile(tmp_path / "corner.xlsx") as declared,
        zipfile.ZipFile(tmp_path / "undeclared.xlsx", "w") as bare,
    ):
        for name in declared.namelist():
            bare.writestr(name, declared.read(name).replace(b"<dimension", b"<other"))
    with zipfile.ZipFile(tmp_path / "repeat.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "content.xml",
            '<table:table><table:table-row table:number-rows-repeated="100000">'
            '<table:table-cell office:value="1" table:number-columns-repeated="1000"/>',
        )
    for columns in (20_000, 300_000):
        rows = [["protein", *(f"s{n}" for n in range(columns))]]
        rows += [[f"P{n}", *["1000"] * columns] for n in range(3)]
        (tmp_path / f"wide{columns}.tsv").write_text("\n".join(map("\t".join, rows)))

    done = subprocess.run(
        [sys.executable, "-c", READER, tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert "3 proteins x 20000 samples" in said.pop("wide20000.tsv")
    assert len(said) == 10
    assert {
        name: text for name, text in said.items() if "past the limit" not in text
    } == {}
