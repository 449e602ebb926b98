#!/usr/bin/env bash
# Installs the last commit without extras, from a wheel and from a git URL, and runs it outside the checkout.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

# A repository of that commit alone: pip's partial clone of a shallow checkout makes git fetch without end.
git init --quiet origin
git -C "$repository" archive HEAD | tar -x -C origin
git -C origin add --force .
git -C origin -c user.name=proteoquant -c user.email= -c commit.gpgsign=false commit --quiet --message "The last commit"

git clone --quiet origin source
"${PYTHON:-python3}" -m build --outdir dist source >build.log 2>&1 || { cat build.log; exit 1; }
rm -rf source
"${PYTHON:-python3}" -m venv venv
export PATH="$scratch/venv/bin:$PATH"

main_job() {
    rm -rf proteoquant-demo results
    proteoquant demo >demo.log
    grep -q _SPIKE demo.log
    test -s proteoquant-demo/results.tsv -a -s proteoquant-demo/report.html
    if [ -n "${PROTEOQUANT_DATA:-}" ]; then
        { echo sample,condition; for run in {a..e}{1..4}; do echo "$run,${run:0:1}"; done; } >design.csv
        proteoquant compare "$PROTEOQUANT_DATA/shen2018_peptides.txt.gz" --design design.csv --method mi4p \
            --out results/ >compare.log
        test "$(grep -c tested results/results.tsv)" -gt 1000
    fi
    echo "The main job runs from $1."
}

pip install --quiet dist/*.whl
main_job "a wheel"
python -c "from importlib.resources import files; assert (files('proteoquant') / 'py.typed').is_file()"

touch run.mzML proteins.fasta
if proteoquant quantify run.mzML --fasta proteins.fasta --out quantified 2>quantify.log; then exit 1; fi
grep -q "'spectra' extra" quantify.log || { cat quantify.log; exit 1; }

pip uninstall --quiet --yes proteoquant
pip install --quiet "git+file://$scratch/origin"
main_job "a git URL"
