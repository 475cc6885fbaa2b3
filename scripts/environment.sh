# Sourced by the other scripts, from the project's root.

# Make .venv if need be, and install a requirements file unless it is unchanged since last time.
prepare_venv() {
    if [ ! -x .venv/bin/python ] || [ ! -x .venv/bin/pip ]; then
        python= debian=
        # Debian's build is optimised, and takes a quarter less time than pyenv's default one.
        [ ! -f /etc/debian_version ] || debian=/usr/bin/python3
        usable='import ensurepip, sys; sys.exit(sys.version_info < (3, 11))'
        for candidate in $debian python3 python3.11 python3.12 python3.13 python3.14 python; do
            if "$candidate" -c "$usable" 2>/dev/null; then
                python=$candidate
                break
            fi
        done
        [ -n "$python" ] || { echo "Fieldlog needs Python 3.11 or later, with venv." >&2; exit 1; }
        "$python" -m venv .venv
    fi
    stamp=".venv/installed-$1"
    if ! cat pyproject.toml "$1" | cmp -s - "$stamp"; then
        echo "Installing into .venv. The first time takes a minute or two." >&2
        .venv/bin/python -m pip install --quiet --disable-pip-version-check -r "$1" -e . >&2
        cat pyproject.toml "$1" > "$stamp"
    fi
}

prepare_node_modules() {
    [ node_modules/.package-lock.json -nt package-lock.json ] || npm ci --no-audit --no-fund
}
