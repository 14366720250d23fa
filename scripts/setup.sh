#!/usr/bin/env bash
# Create .venv in the checkout and install tdisac into it, with the extra named by $1, if any.
# PYTHON chooses the interpreter.
set -euo pipefail
cd "$(dirname "$0")/.."
extra=${1:-}
here=$(pwd -P)
stamp=.venv/tdisac-setup
range="Python 3.11 to 3.13"
wanted=

fail() {
    echo "error: $1" >&2
    exit 1
}

# Prints the version of a supported interpreter. Fails for others, and for shims that do not run.
supported() {
    local version
    version=$("$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null </dev/null) &&
        [[ $version == 3.1[123] ]] && echo "$version"
}

makes_venvs() {
    "$1" -I -c 'import ensurepip, venv' 2>/dev/null
}

find_python() {
    local name path
    for name in python3 python3.13 python3.12 python3.11 python; do
        while IFS= read -r path; do
            # One inside .venv is about to be removed.
            [[ $path -ef .venv/bin/$name && ${path%/*} -ef .venv/bin ]] && continue
            if supported "$path" >/dev/null && makes_venvs "$path"; then
                echo "$path"
                return
            fi
        done < <(type -aP "$name")
    done
    fail "found no $range with its venv module: install one, or name it with PYTHON=/path/to/python."
}

venv_works() {
    local version
    [[ -f .venv/pyvenv.cfg ]] && version=$(supported .venv/bin/python) || return 1
    [[ $version == "${wanted:-$version}" ]] || return 1
    # A venv's scripts hold its path, so those of a moved or copied one start another Python.
    .venv/bin/python -I -c '
import os, re, shlex, sys, pip.__main__
with open(".venv/bin/pip", errors="surrogateescape") as file:
    first, second = file.read().splitlines()[:2]
named = re.search(r" (.*) \"\$0\"", second)[1] if first == "#!/bin/sh" else first[2:]
path = named.strip("\"") if named[0] in "/\"" else shlex.split(named)[0]
sys.exit(not os.path.samefile(os.path.dirname(path), ".venv/bin"))' 2>/dev/null
}

# Whether .venv holds only what a venv does, whole or half made.
only_a_venv() {
    local path
    for path in .venv/* .venv/.[!.]* .venv/..?*; do
        [[ -e $path || -L $path ]] || continue
        case ${path#.venv/} in
        bin | include | lib | lib64 | pyvenv.cfg | tdisac-setup | .gitignore) ;;
        etc | man | share | .lock | .DS_Store | CACHEDIR.TAG) ;;
        *) return 1 ;;
        esac
    done
    [[ -f .venv/pyvenv.cfg || -z $(find .venv -type f ! -name .gitignore) ]] ||
        compgen -G '.venv/lib/python*/site-packages' >/dev/null
}

make_venv() {
    local python
    python=${PYTHON:-$(find_python)}
    makes_venvs "$python" ||
        fail "PYTHON=$python has no venv module: install it (python3-venv), or name another."
    # PYTHON may be the one in .venv, so take the interpreter that it was made from.
    python=$("$python" -I -c 'import os, sys; print(os.path.realpath(sys._base_executable))')
    if [[ -e .venv || -L .venv ]]; then
        [[ -d .venv && ! -L .venv ]] && only_a_venv ||
            fail "$here/.venv cannot be used, and is more than a plain venv: move it aside."
        echo "Replacing .venv, which is broken, moved or made by another Python." >&2
        rm -rf .venv
    fi
    "$python" -m venv .venv
}

# Changes when the requirements, the version or the installed packages do.
state() {
    {
        echo "$here"
        cat pyproject.toml src/*/__init__.py
        ls -d .venv/lib/python*/site-packages/*.dist-info .venv/bin/*
    } | cksum
}

# pip puts such a path between double quotes in a shell line, without escaping it.
if [[ $here == *" "* && $here == *[\"\$\`]* ]]; then
    fail "pip writes broken commands under $here: rename it without spaces, or without \", \$ and \`."
fi
if [[ -n ${PYTHON:-} ]]; then
    wanted=$(supported "$PYTHON") ||
        fail "PYTHON=$PYTHON is not a working $range: name one that is, or unset PYTHON."
fi
venv_works || make_venv

before=$(state)
installed=$(grep -sF "$before [" "$stamp" || true)
if grep -qxF "$before [$extra]" <<<"$installed" || [[ -n $installed && -z $extra ]]; then
    exit 0
fi
.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".${extra:+[$extra]}"
after=$(state)
[[ $after == "$before" ]] || installed=
printf '%s\n' "$installed" "$after [$extra]" >"$stamp"
