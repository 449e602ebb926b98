#!/usr/bin/env python3
"""Check the installed proteoquant against every release recorded beside this file.

    python tests/released/check.py                  (with the project's environment
    active) python tests/released/check.py --record COMMIT  (with that commit installed)

A release is its interface (each module's `__all__`, with parameters and members; each
command's flags) and files that it stored. Prints what no longer works.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import click
import numpy as np
import pandas as pd

import proteoquant as pq

HERE = Path(__file__).resolve().parent


def parameters(function) -> list[list]:
    """Name, whether it may be given by position, and whether it is required."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return [
        [
            stars.get(p.kind, p.name),
            p.kind <= p.POSITIONAL_OR_KEYWORD,
            p.default is p.empty and p.kind not in stars,
        ]
        for p in found
    ]


def describe(thing) -> dict[str, list]:
    """The parameters of `thing` under "", and of its public members
    under their names.
    """
    if not str(getattr(thing, "__module__", "")).startswith("proteoquant"):
        return {"": []}
    entries = {
        "": (
            parameters(thing)
            if inspect.isfunction(thing) or inspect.isclass(thing)
            else []
        )
    }
    if inspect.isclass(thing):
        fields = (
            [f.name for f in dataclasses.fields(thing)]
            if dataclasses.is_dataclass(thing)
            else []
        )
        for name in {*dir(thing), *fields}:
            if not name.startswith("_"):
                member = getattr(thing, name, None)
                entries[name] = parameters(member) if inspect.isfunction(member) else []
    return entries


def commands() -> dict[str, dict[str, list[str]]]:
    """Each command's flags, with their choices."""
    from proteoquant.workflow.cli import main

    context = click.Context(main)
    return {
        name: {
            flag: [str(choice) for choice in getattr(option.type, "choices", [])]
            for option in main.get_command(context, name).params
            for flag in [*option.opts, *option.secondary_opts]
            if flag.startswith("-")
        }
        for name in main.list_commands(context)
    }


def run(*words, cwd) -> None:
    subprocess.run(
        [Path(sys.executable).with_name("proteoquant"), *words],
        cwd=cwd,
        check=True,
        capture_output=True,
    )


def record(folder: Path) -> None:
    names = [
        "proteoquant",
        *(m.name for m in pkgutil.walk_packages(pq.__path__, "proteoquant.")),
    ]
    modules = [importlib.import_module(name) for name in names if "._" not in name]
    lines = [
        json.dumps(
            [module.__name__, name, describe(getattr(module, name))], sort_keys=True
        )
        for module in modules
        for name in getattr(module, "__all__", [])
    ]
    (folder / "names.jsonl").write_text("\n".join(lines) + "\n")
    (folder / "commands.json").write_text(json.dumps(commands()) + "\n")
    from proteoquant.datasets.spike_in import simulate_spike_in

    exp = simulate_spike_in(proteins=80, rng=0)
    exp.features[["protein"]].join(np.exp2(exp.intensities)).rename_axis(
        "peptide"
    ).to_csv(folder / "input.tsv", sep="\t")
    exp.design[["condition"]].rename_axis("sample").to_csv(
        folder / "design.tsv", sep="\t"
    )
    given = "input.tsv", "--design", "design.tsv"
    run(
        "compare",
        *given,
        "--reference",
        "control",
        "--method",
        "limma",
        "--no-report",
        "--out",
        "results",
        cwd=folder,
    )
    run("impute", *given, "--mean", "--out", "imputed.tsv", cwd=folder)
    pq.read(folder / "input.tsv", design=folder / "design.tsv").to_anndata().write_h5ad(
        folder / "experiment.h5ad"
    )
    from proteoquant.spectra.simulated_runs import simulate_runs

    with tempfile.TemporaryDirectory() as scratch:
        runs = [
            path.name
            for path in simulate_runs(scratch, proteins=50, replicates=1, rng=0).files
        ]
        run(
            "quantify",
            *runs,
            "--fasta",
            "simulated.fasta",
            "--fdr",
            "0.05",
            "--no-plots",
            "--out",
            "q",
            cwd=scratch,
        )
        for name in ("peptides.tsv", "quantify.json"):
            (folder / name).write_bytes(Path(scratch, "q", name).read_bytes())


def broken_call(old: list[list], new: list[list]) -> bool:
    names = [name for name, _, _ in new]
    positions = [name for name, positional, _ in old if positional]
    required = {name for name, _, needed in old if needed}
    return (
        any(name not in names and "**" not in names for name, _, _ in old)
        or (
            [name for name, positional, _ in new if positional][: len(positions)]
            != positions
            and "*" not in names
        )
        or any(needed and name not in required for name, _, needed in new)
    )


def interface_breaks(folder: Path):
    for line in (folder / "names.jsonl").read_text().splitlines():
        module, name, old = json.loads(line)
        try:
            new = describe(getattr(importlib.import_module(module), name))
        except (ImportError, AttributeError):
            yield f"{module}.{name} is gone"
            continue
        for member, was in old.items():
            if member not in new or (was and broken_call(was, new[member])):
                yield (
                    f"{module}.{name}{'.' * bool(member)}{member} no longer takes"
                    f" {[p[0] for p in was]}"
                )
    now = commands()
    for command, flags in json.loads((folder / "commands.json").read_text()).items():
        for flag, choices in flags.items():
            offered = now.get(command, {}).get(flag)
            if offered is None or (offered and not set(choices) <= set(offered)):
                yield f"proteoquant {command} {flag} is gone or has lost a choice"


def stored_breaks(folder: Path):
    import anndata

    exp = pq.read(folder / "input.tsv", design=folder / "design.tsv")

    def same_values(found, expected):
        np.testing.assert_allclose(
            found.intensities.loc[expected.index, expected.columns], expected, atol=1e-4
        )

    def results_columns():
        old = pd.read_csv(folder / "results/results.tsv", sep="\t").set_index("feature")
        new = (
            pq.compare(exp, method="limma", reference="control")
            .table.set_index("feature")
            .loc[old.index, old.columns]
        )
        np.testing.assert_allclose(
            new[["log2fc", "p_value"]], old[["log2fc", "p_value"]], rtol=1e-4
        )

    def enrich_results():
        with tempfile.TemporaryDirectory() as out:
            run("enrich", folder / "results", "--out", out, cwd=out)

    def quantified():
        found = pq.read(folder / "peptides.tsv").intensities
        stored = pd.read_csv(folder / "peptides.tsv", sep="\t")[found.columns]
        np.testing.assert_allclose(np.exp2(found).sum(), stored.sum())

    imputed = pd.read_csv(folder / "imputed.tsv", sep="\t", index_col=0)[
        exp.intensities.columns
    ]
    trials = {
        "imputed.tsv": lambda: same_values(pq.read(folder / "imputed.tsv"), imputed),
        "experiment.h5ad": lambda: same_values(
            pq.Experiment.from_anndata(anndata.read_h5ad(folder / "experiment.h5ad")),
            exp.intensities,
        ),
        "the columns and values of results.tsv": results_columns,
        "the results folder": enrich_results,
        "peptides.tsv": quantified,
    }
    for name, trial in trials.items():
        try:
            trial()
        except Exception as error:
            yield f"{name}: {error!r:.200}"


def main() -> None:
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--record"]:
        (HERE / sys.argv[2]).mkdir(exist_ok=True)
        return record(HERE / sys.argv[2])
    releases = sorted(path.parent for path in HERE.glob("*/names.jsonl"))
    breaks = [
        f"{f.name}: {text}"
        for f in releases
        for text in (*interface_breaks(f), *stored_breaks(f))
    ]
    print(*breaks, f"{len(breaks)} breaks of {len(releases)} releases", sep="\n")
    sys.exit(bool(breaks))


if __name__ == "__main__":
    main()
