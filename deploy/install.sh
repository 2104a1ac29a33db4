#!/bin/sh
# Installs or upgrades shaftwatch under /opt, and then has `shaftwatch service install` set it up.
set -eu
umask 022

usage() {
    cat <<END
usage: sudo $0 [--python PROGRAM] [--wheel FILE] [--nidaq] [--root FOLDER]

  --python PROGRAM  Python 3.11 or later, outside any home folder (default: python3)
  --wheel FILE      install this wheel instead of the checkout
  --nidaq           add the drop-in for NI-DAQmx on this computer
  --root FOLDER     a trial: put everything under this folder, and leave the system alone
END
}

fail() {
    printf 'install.sh: %s\n' "$*" >&2
    exit 2
}

read_options() {
    python=python3 wheel='' nidaq='' root=''
    while [ $# -gt 0 ]; do
        case $1 in
            --python | --wheel | --root) [ -n "${2-}" ] || fail "$1 needs a value; see --help" ;;
        esac
        case $1 in
            --python) python=$2 && shift ;;
            --wheel) wheel=$(realpath -m -- "$2") && shift ;;
            --root) root=$(realpath -m -- "$2") && shift ;;
            --nidaq) nidaq=yes ;;
            -h | --help) usage && exit ;;
            *) fail "unknown option $1; see --help" ;;
        esac
        shift
    done
    root=${root%/}
}

check_system() {
    [ "$(id -u)" = 0 ] || fail "only root can make the service's user; run this with sudo"
    [ -z "$wheel" ] || [ -f "$wheel" ] || fail "there is no wheel $wheel"
    for program in systemd-sysusers systemd-tmpfiles; do
        command -v $program >/dev/null || fail "$program is missing; the service needs systemd"
    done
    "$python" -I -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "$python is not Python 3.11 or later; name one with --python"
    "$python" -I -c 'import ensurepip' 2>/dev/null ||
        fail "$python cannot make virtual environments; on Debian, install python3-venv"
    python=$(realpath "$("$python" -I -c 'import sys; print(sys.executable)')")
    case $python in
        "$root"/home/* | "$root"/root/*)
            fail "the service cannot see $python, in a home folder; try --python /usr/bin/python3"
            ;;
    esac
}

# Each release has an environment of its own, so that a failed upgrade leaves the old one whole
# and a running daemon never imports a mixture of two.
install_release() {
    mkdir -p "$home/releases"
    release=$(mktemp -d "$home/releases/$(date -u +%Y%m%d-%H%M%S)-XXXX")
    trap 'rm -rf "$release"' EXIT
    trap 'exit 130' HUP INT TERM
    chmod 755 "$release"
    "$python" -I -m venv "$release"
    if [ -z "$wheel" ]; then
        # Built from a copy, or root's files would be left in the checkout.
        mkdir "$release/source"
        for part in pyproject.toml README.md acquisition config daemon deploy detectors docs; do
            cp -R "$deploy/../$part" "$release/source/"
        done
    fi
    "$release/bin/python" -I -m pip install --quiet --disable-pip-version-check --no-cache-dir \
        "${wheel:-$release/source}[grpc]" || fail "pip failed; what was installed is unchanged"
    rm -rf "$release/source"
    version=$("$release/bin/shaftwatch" --version) ||
        fail "the new release does not start; what was installed is unchanged"
    "$release/bin/shaftwatch" service --help >/dev/null ||
        fail "$version is broken, or older than this installer; what was installed is unchanged"

    trap - EXIT
    previous=$(readlink "$home/current" || true)
    ln -sfn "releases/${release##*/}" "$home/next"
    mv -T "$home/next" "$home/current"
    mkdir -p "$root/usr/local/bin"
    ln -sfn ../../../opt/shaftwatch/current/bin/shaftwatch "$root/usr/local/bin/shaftwatch"
}

install_service() {
    echo "Installed $version."
    "$release/bin/shaftwatch" service install --program /opt/shaftwatch/current/bin/shaftwatch \
        --root "${root:-/}" ${nidaq:+--nidaq}
}

remove_old_releases() {
    for old in "$home"/releases/*; do
        [ "$old" = "$release" ] || [ "$old" = "$home/$previous" ] || rm -rf "$old"
    done
}

read_options "$@"
deploy=$(dirname "$(realpath "$0")")
home=$root/opt/shaftwatch
check_system
install_release
install_service
remove_old_releases
