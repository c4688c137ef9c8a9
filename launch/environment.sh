# Sourced by the scripts beside it. `prepare EXTRAS` makes .venv, installs rtattn into it when
# pyproject.toml has changed, and sets $python.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${RTATTN_VENV:-$root/.venv}

fail() {
    echo "rtattn: $*" >&2
    exit 1
}

# runs PYTHON CODE: whether it does, without the working folder, where a random.py would hide the real one.
runs() {
    "$1" -c "import sys; sys.path[:] = filter(None, sys.path)
$2" &>/dev/null
}

# numba's last wheels for Intel Macs are for Python 3.13.
has_wheels='
import platform
intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
if sys.version_info < (3, 10) or intel_mac and sys.version_info >= (3, 14):
    sys.exit(1)
'

# Prints the first Python that has wheels and runs the code $1, if given.
find_python() {
    local candidate names=(python3 python python3.{14,13,12,11,10})
    [[ $OSTYPE != linux* ]] || names+=(/usr/bin/python3)  # pyenv or conda may hide it
    [ -z "${PYTHON:-}" ] || names=("$PYTHON")
    for candidate in "${names[@]}"; do
        if runs "$candidate" "$has_wheels${1:-}"; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

# make_environment FOLDER [OPTION OF venv]
make_environment() {
    local base
    base=$(find_python) ||
        fail "found no Python 3.10 or newer (on an Intel Mac, 3.10 to 3.13): install one, or name it in \$PYTHON"
    "$base" -m venv "$@" >&2 ||
        fail "cannot make an environment in $1: on Debian or Ubuntu, install python3-venv"
}

# Picamera2 and ROS 2 come with the system, built for its Python and its NumPy, so pip cannot supply them.
make_environment_for_this_system() {
    local base module
    for module in picamera2 rclpy; do
        base=$(find_python "import $module") || continue
        echo "$base has $module, so the environment will see that Python's packages too." >&2
        PYTHON=$base make_environment "$1" --system-site-packages
        if runs "$base" 'import numpy; sys.exit(not numpy.__version__.startswith("1."))'; then
            echo 'numpy<2' >"$1/constraints.txt"  # what was built for NumPy 1 does not load with 2
        fi
        return
    done
    make_environment "$1"
}

python_in() {
    if [ -d "$1/Scripts" ]; then echo "$1/Scripts/python"; else echo "$1/bin/python"; fi
}

# An older wheel beats a newer source package: building OpenCV or llvmlite takes an hour, or fails.
install() {
    local constraints=${python%/*/*}/constraints.txt
    [ ! -f "$constraints" ] || set -- --constraint "$constraints" "$@"
    "$python" -m pip install --quiet --disable-pip-version-check --prefer-binary "$@" >&2 ||
        fail "the installation failed: see pip's message above, then try again"
}

prepare() {
    local stamp=$venv/installed-${1:-core}
    python=$(python_in "$venv")
    if [ "$(cat "$stamp" 2>/dev/null)" = "$root$(cat "$root/pyproject.toml")" ] && [ -x "$python" ]; then
        return
    fi
    echo "Installing rtattn into $venv (once; about a minute) ..." >&2
    "$python" -m pip --version >/dev/null 2>&1 || make_environment_for_this_system "$venv"
    python=$(python_in "$venv")
    install 'pip>=23'  # the oldest that is tested; Ubuntu 22.04 has 22.0
    install --editable "$root${1:+[$1]}"
    if ! runs "$python" 'import cv2'; then
        echo "OpenCV's window needs libgl1 and libglib2.0-0, so its headless build is used instead." >&2
        echo "For a window, install them and delete $venv." >&2
        "$python" -m pip uninstall --quiet --yes opencv-python >&2
        install --force-reinstall --no-deps opencv-python-headless
    fi
    printf '%s%s' "$root" "$(cat "$root/pyproject.toml")" >"$stamp"
}
