#!/bin/sh
# Sets up .venv for the Makefile, or says what to do if that cannot be done.
#
# PYTHON is the command that runs Python. If UNTESTED is set, constraints.txt is ignored. The
# arguments are the targets that were asked of make, which the advice repeats.
set -eu
retry="make ${*:-book}"

fail() {
    printf '\n' >&2
    printf '%s\n' "$@" >&2
    exit 1
}

# Prints such as "3.11.7 on macosx-14.0-x86_64, from /usr/local". It works in Python 2 as well.
describe() {
    "$@" -c 'import platform, sys, sysconfig
home = getattr(sys, "base_prefix", sys.prefix)
print("%s on %s, from %s" % (platform.python_version(), sysconfig.get_platform(), home))'
}

# $PYTHON is left unquoted, since it may have options, as in "py -3.11".
python=$(describe $PYTHON) || fail \
    "Cannot run $PYTHON. Install Python 3.11 or later, and name it, as in:" \
    "    $retry PYTHON=python3.11"

case $python in
2.* | 3.[0-9].* | 3.10.*)
    fail "This is Python $python." \
        "That is too old. Install Python 3.11 or later, and name it, as in:" \
        "    $retry PYTHON=python3.11"
    ;;
esac

$PYTHON -c 'import venv, ensurepip' 2>/dev/null || fail \
    "This is Python $python." \
    "It cannot make virtual environments. On Debian or Ubuntu, run:" \
    "    sudo apt install python3-venv" \
    "Or name another Python, as in:" \
    "    $retry PYTHON=python3.11"

# An environment of this same Python is updated, since it may hold packages that its owner added.
# Any other is replaced, because venv would leave its old Python in place.
if [ "$(describe .venv/bin/python 2>/dev/null)" != "$python" ]; then
    rm -rf .venv
    # Leave nothing half made, whether pip fails or is interrupted.
    trap 'rm -rf .venv' EXIT
    trap 'exit 1' HUP INT TERM
fi

echo "Setting up .venv with Python $python. This can take a few minutes."
$PYTHON -m venv .venv

# Without --only-binary, pip would compile a package that has no wheel, and often fail minutes later.
install() {
    .venv/bin/python -m pip install --quiet --only-binary :all: --editable ".[book,lab,test]"
}

if [ -n "$UNTESTED" ]; then
    install || fail \
        "pip could not install the packages for Python $python." \
        "If it could not connect, check the network and try again. Otherwise some package has no" \
        "wheel (a ready-built copy) for this Python. Install an older one, and name it, as in:" \
        "    $retry PYTHON=python3.11 UNTESTED=1"
else
    # As variables, the constraints also reach the tools that build our own package.
    export PIP_CONSTRAINT=constraints.txt PIP_BUILD_CONSTRAINT=constraints.txt
    install || fail \
        "pip could not install the tested versions for Python $python." \
        "If it could not connect, check the network and try again. Otherwise a tested version has" \
        "no wheel (a ready-built copy) for this Python or this computer, which pip may report as" \
        "a conflict. If this Python is very new, use the one that we test with:" \
        "    $retry PYTHON=python3.11" \
        "Or, as on an Intel Mac, take the newest versions that have wheels, which are untested:" \
        "    $retry UNTESTED=1"
fi

# The tests need only nbgrader's commands. Its menus and panels would puzzle a reader in `make lab`.
.venv/bin/python -m jupyterlab.labextensions disable @jupyter/nbgrader >/dev/null 2>&1
rm -f .venv/etc/jupyter/jupyter_server_config.d/nbgrader.json
trap - EXIT
