# Sourced by the other scripts. `prepare FOLDER [EXTRAS]` makes a virtual environment with pmsa in
# it, unless there is one that is as new as pyproject.toml.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

prepare() {
    venv=$root/$1
    cmp -s "$root/pyproject.toml" "$venv/installed.toml" && return
    echo "pmsa: installing into $venv" >&2
    "${PYTHON:-python3}" -m venv "$venv" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --prefer-binary \
        --editable "$root${2:-}" >&2
    "$venv/bin/python" -m compileall -q "$root/pmsa" >&2  # pip does this only for a copy
    cp "$root/pyproject.toml" "$venv/installed.toml"
}

# For the checks of other platforms: write two remote families to the current folder, and this
# machine's `fingerprint.py` of them to here.txt.
families=(protein.fasta rna.fasta)
fingerprint_here() {
    "$venv/bin/pmsa" simulate -n 12 --length 120 --type protein --identity 0.3 -o protein.fasta
    "$venv/bin/pmsa" simulate -n 12 --length 120 --type rna --identity 0.55 -o rna.fasta
    "$venv/bin/python" "$root/scripts/fingerprint.py" "${families[@]}" >here.txt
}
