#!/usr/bin/env bash
# Installs Auricle from this checkout as a service, or upgrades it. Settings and data are kept.
#
# Each version gets a venv of its own, and is tried before the link `current` moves to it. If the service then does not
# come up, the link moves back.
set -euo pipefail
umask 022

SOURCE=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
PREFIX=/opt/auricle
SETTINGS=/etc/auricle/auricle.toml
STATE=/var/lib/auricle
UNIT=/etc/systemd/system/auricle.service
PACKAGES=(acl alsa-utils ca-certificates espeak-ng ffmpeg gcc libc6-dev portaudio19-dev procps python3-dev python3-venv)
STEADY_S=10

template=$SOURCE/deploy/auricle.toml
release='' previous='' switched=''

usage() {
    cat <<END
Usage: sudo deploy/install.sh [--example nursery|appliances|field]

Installs Auricle as a service on 64-bit Raspberry Pi OS (Bookworm or Trixie), or upgrades it.
--example chooses the first settings. An existing $SETTINGS is never changed.
END
}

say() { printf '\n==> %s\n' "$*"; }

fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}

systemd_runs() { [[ -d /run/systemd/system ]]; }

on_a_pi() { grep -qsa 'Raspberry Pi' /proc/device-tree/model; }

as_service() { (cd / && runuser -u auricle -- env -i PATH="$PATH" LANG=C.UTF-8 XDG_STATE_HOME=/var/lib "$@"); }

read_options() {
    while (($#)); do
        case $1 in
            -h | --help) usage && exit ;;
            --example=*) set -- --example "${1#*=}" "${@:2}" ;;
            --example)
                template=$SOURCE/deploy/examples/${2:-}.toml
                [[ -f $template ]] || fail "--example takes nursery, appliances or field, not '${2:-}'" 2
                shift 2
                ;;
            *) fail "unknown option '$1'; see --help" 2 ;;
        esac
    done
}

check_system() {
    ((EUID == 0)) || fail "run it as root: sudo $0"
    command -v apt-get >/dev/null || fail 'this needs Raspberry Pi OS or Debian; elsewhere, use pip as the README shows'
    # Not uname: 32-bit Raspberry Pi OS boots a 64-bit kernel.
    [[ $(getconf LONG_BIT) == 64 ]] || fail 'this system is 32-bit, and onnxruntime is not: use 64-bit Raspberry Pi OS'
    if grep -qsxE 'VERSION_CODENAME=(buster|bullseye)' /etc/os-release; then
        fail 'this system is too old for Python 3.11: use Bookworm or Trixie'
    fi
    mkdir -p "$PREFIX/releases"
    exec 9<"$PREFIX"
    flock --nonblock 9 || fail 'another installer is running'
}

install_packages() {
    say 'Installing system packages'
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300) missing=() package
    # PyPI has no lgpio for Trixie's Python, and Raspberry Pi OS has one for both.
    if on_a_pi; then PACKAGES+=(python3-lgpio); fi
    for package in "${PACKAGES[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        "${apt[@]}" update
        "${apt[@]}" install --no-install-recommends "${missing[@]}"
    fi
}

make_account() {
    local group
    for group in auricle audio gpio; do groupadd --force --system "$group"; done
    id auricle &>/dev/null || useradd --system --gid auricle --home-dir "$STATE" --shell /usr/sbin/nologin auricle
    usermod --append --groups audio,gpio auricle
    if [[ ${SUDO_USER:-root} != root ]]; then usermod --append --groups auricle "$SUDO_USER"; fi
    install -d -o auricle -g auricle -m 2770 "$STATE"
    # A default ACL overrules the umask, so the daemon can write in a folder that `auricle enroll` made for anyone.
    setfacl --default --modify user::rwx,group::rwx,other::--- "$STATE"
}

write_settings() {
    if [[ -e $SETTINGS ]]; then
        say "Keeping $SETTINGS"
    else
        say "Writing $SETTINGS"
        install -d -g auricle -m 2750 "${SETTINGS%/*}"
        install -g auricle -m 640 "$template" "$SETTINGS" # Its URLs may hold passwords.
    fi
}

build_release() {
    say 'Building Auricle'
    release=$(mktemp -d "$PREFIX/releases/$(date +%Y%m%d-%H%M%S)-XXX")
    chmod 755 "$release"
    /usr/bin/python3 -m venv "$release"
    # From a copy, so that root leaves nothing in the checkout; and not in /tmp, which Trixie keeps in memory.
    mkdir -p "$release/scratch/source"
    tar -C "$SOURCE" -c --exclude='*.so' --exclude=__pycache__ --exclude='*.egg-info' \
        MANIFEST.in README.md pyproject.toml setup.py src | tar -C "$release/scratch/source" -x
    TMPDIR=$release/scratch "$release/bin/pip" install --no-cache-dir --disable-pip-version-check --prefer-binary \
        "$release/scratch/source[mic,litert]"
    rm -rf "$release/scratch"
    # Of the system's Python packages, only lgpio is let in.
    local file
    for file in /usr/lib/python3/dist-packages/{lgpio.py,_lgpio*.so}; do
        if [[ -e $file ]]; then ln -s "$file" "$release"/lib/python3*/site-packages; fi
    done
    install -m 644 "$SOURCE/systemd/auricle.service" "$release"
    install -m 755 "$SOURCE/deploy/uninstall.sh" "$release"
}

try_release() {
    say 'Trying it on a generated cry, and on the settings'
    local events
    if ! events=$(as_service "$release/bin/auricle" demo --fast --json --web off 2>&1) ||
        [[ $events != *'"cry_started"'* ]]; then
        fail "the new version did not hear the cry in its demo:"$'\n'"$events"
    fi
    if on_a_pi; then # Importing lgpio makes a FIFO in the working directory.
        (cd "$release" && bin/python -c 'import lgpio' && rm -f .lgd-nfy*) || fail 'python3-lgpio cannot be imported'
    fi
    as_service "$release/bin/auricle" doctor --only settings || fail "the new version cannot run with $SETTINGS"
}

# Make release $1 the one that runs, now and after a power cut.
activate() {
    sync --file-system "$1"
    ln -sfn "$1" "$PREFIX/next"
    mv -T "$PREFIX/next" "$PREFIX/current"
    ln -sfn "$PREFIX/current/bin/auricle" /usr/local/bin/auricle
    install -D -m 644 "$1/auricle.service" "$UNIT"
    sync "$UNIT" "$PREFIX"
    if systemd_runs; then systemctl daemon-reload; fi
}

# A daemon that says it is ready and then dies has not started.
start_service() {
    systemctl restart auricle || return
    local pid
    pid=$(systemctl show --value --property MainPID auricle)
    sleep "$STEADY_S"
    [[ $pid != 0 && $(systemctl show --value --property MainPID auricle) == "$pid" ]]
}

switch_release() {
    say 'Starting the service'
    switched=yes
    activate "$release"
    # An upgrade leaves a service that was disabled as it is.
    if [[ -z $previous ]]; then systemctl enable auricle; fi
    if ! systemd_runs; then
        echo 'systemd is not running here, so the service starts at the next boot.'
    elif ! systemctl is-enabled --quiet auricle && ! systemctl is-active --quiet auricle; then
        echo 'The service is disabled. To start it: sudo systemctl enable --now auricle'
    elif ! start_service; then
        journalctl --unit auricle --lines 20 --no-pager >&2
        fail 'the service did not start; its log is above'
    fi
}

undo() {
    set +e
    trap '' HUP INT TERM PIPE
    if [[ -n $switched && -z $previous ]]; then return; fi # There is nothing to go back to.
    if [[ -n $switched ]]; then
        activate "$previous"
        if systemd_runs; then systemctl restart auricle; fi
    fi
    if [[ -n $release ]]; then rm -rf "$release"; fi
    if [[ -n $previous ]]; then echo 'install.sh: the upgrade failed, and the old version stays.' >&2; fi
}

main() {
    read_options "$@"
    check_system
    if [[ -e $PREFIX/current ]]; then previous=$(readlink "$PREFIX/current"); fi
    trap undo EXIT
    trap 'exit 1' HUP INT TERM PIPE
    install_packages
    make_account
    write_settings
    build_release
    try_release
    switch_release
    trap - EXIT
    find "$PREFIX/releases" -mindepth 1 -maxdepth 1 ! -path "$release" -exec rm -rf {} +
    say "Installed $("$release/bin/auricle" --version)"
    cat <<END
  Check everything:      sudo auricle doctor
  Change the settings:   sudoedit $SETTINGS && sudo systemctl reload auricle
  Watch what it hears:   sudo auricle events --follow
After your next login, auricle needs no sudo.
END
}

main "$@"
