# Sourced by the scripts beside it. `prepare EXTRAS` makes .venv, installs rtattn into it when
# pyproject.toml has changed, and sets $python.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${RTATTN_VENV:-$root/.venv}

fail() {
    echo "rtattn: $*" >&2
    exit 1
}

make_environment() {
    local candidate
    for candidate in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            "$candidate" -m venv "$1" >&2 ||
                fail "cannot make an environment in $1: on Debian or Ubuntu, install python3-venv"
            return
        fi
    done
    fail "found no Python 3.11 or newer: install one, or name it in \$PYTHON"
}

python_in() {
    if [ -d "$1/Scripts" ]; then echo "$1/Scripts/python"; else echo "$1/bin/python"; fi
}

install() {
    "$python" -m pip install --quiet --disable-pip-version-check "$@" >&2 ||
        fail "the installation failed: see pip's message above, then try again"
}

prepare() {
    local stamp=$venv/installed-${1:-core}
    python=$(python_in "$venv")
    if [ "$(cat "$stamp" 2>/dev/null)" = "$root$(cat "$root/pyproject.toml")" ] && [ -x "$python" ]; then
        return
    fi
    echo "Installing rtattn into $venv (once; about a minute) ..." >&2
    "$python" -m pip --version >/dev/null 2>&1 || make_environment "$venv"
    python=$(python_in "$venv")
    install --editable "$root${1:+[$1]}"
    if ! "$python" -c 'import cv2' 2>/dev/null; then
        echo "OpenCV's window needs libgl1 and libglib2.0-0, so its headless build is used instead." >&2
        echo "For a window, install them and delete $venv." >&2
        "$python" -m pip uninstall --quiet --yes opencv-python >&2
        install --force-reinstall --no-deps opencv-python-headless
    fi
    printf '%s%s' "$root" "$(cat "$root/pyproject.toml")" >"$stamp"
}
