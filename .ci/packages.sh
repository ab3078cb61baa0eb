# shellcheck shell=bash
# Functions that install what the scripts in this folder need.

# Installs Debian packages, which is what a bare machine lacks. Elsewhere it says what is missing.
install_packages() {
    if [[ $EUID != 0 ]] || ! command -v apt-get >/dev/null; then
        echo "error: install these first: $*" >&2
        exit 1
    fi
    apt-get update -qq
    apt-get install -y -qq "$@"
}

# Installs the locked npm packages of a folder, unless its lock file is older than the last install.
install_node_modules() {
    [[ $1/node_modules/.package-lock.json -nt $1/package-lock.json ]] ||
        npm ci --prefix "$1" --loglevel error --no-audit --no-fund --ignore-scripts
}
