# Sourced by scripts/run and scripts/test. `prepare FOLDER [EXTRAS]` makes a virtual environment
# with pmsa in it, unless there is one that is as new as pyproject.toml.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

prepare() {
    venv=$root/$1
    cmp -s "$root/pyproject.toml" "$venv/installed.toml" && return
    echo "pmsa: installing into $venv" >&2
    "${PYTHON:-python3}" -m venv "$venv" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root${2:-}" >&2
    "$venv/bin/python" -m compileall -q "$root/pmsa" >&2  # pip does this only for a copy
    cp "$root/pyproject.toml" "$venv/installed.toml"
}
