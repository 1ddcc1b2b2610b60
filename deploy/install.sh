#!/usr/bin/env bash
# Installs Auricle from this checkout as one or more services, or upgrades it. Settings and data are kept.
#
# Each version gets a venv of its own, and is tried before the link `current` moves to it. If a service then does not
# come up, the link moves back.
set -euo pipefail
umask 022

SOURCE=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
PREFIX=/opt/auricle
ETC=/etc/auricle
UNITS=/etc/systemd/system
AVAHI=/etc/avahi/services
STATE=/var/lib/auricle
PACKAGES=(acl alsa-utils ca-certificates espeak-ng ffmpeg gcc libc6-dev portaudio19-dev procps python3-dev python3-venv)
STEADY_S=10

template=$SOURCE/deploy/auricle.toml
room='' input='' wyoming_uri='' sources=()
asked=()   # The units that this run sets up. The others are only restarted.
written=() # The settings that this run has made.
enabled=() running=()
release='' previous='' switched=''

usage() {
    cat <<END
Usage: sudo deploy/install.sh [OPTION...]

Installs Auricle as a service on 64-bit Raspberry Pi OS (Bookworm or Trixie), or upgrades it.
Options choose a service and its first settings. Settings that exist are never changed.

  --example NAME   the single service, set up as nursery, appliances or field
  --room ROOM      a service for one of several rooms
  --input SOURCE   that room's microphone or camera
  --watch SOURCE   the parent unit, for a pairing link or an mqtt:// URL; may repeat
  --wyoming URI    voice for Home Assistant, at tcp://HOST:PORT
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
            --*=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
            --example)
                template=$SOURCE/deploy/examples/${2:-}.toml
                [[ ${2:-} =~ ^(nursery|appliances|field)$ ]] ||
                    fail "--example takes nursery, appliances or field, not '${2:-}'" 2
                asked+=(auricle)
                ;;
            --room)
                [[ -z $room ]] || fail 'add one room at a time' 2
                room=${2:-}
                (LC_ALL=C && [[ $room =~ ^[a-z0-9][a-z0-9_-]{0,31}$ ]]) ||
                    fail "--room takes up to 32 of a-z, 0-9, - and _, such as nursery, not '$room'" 2
                asked+=("auricle@$room")
                ;;
            --input)
                input=${2:-}
                [[ $input =~ ^[^[:cntrl:]]+$ ]] || fail "--input takes part of a microphone's name, or a camera's URL" 2
                ;;
            --watch)
                [[ ${2:-} =~ ^(http|mqtt)s?://[^[:space:]]+$ ]] || fail '--watch takes a pairing link or an mqtt:// URL' 2
                ((${#sources[@]})) || asked+=(auricle-watch)
                sources+=("$2")
                ;;
            --wyoming)
                wyoming_uri=${2:-}
                [[ $wyoming_uri =~ ^tcp://[][A-Za-z0-9.:-]+:[0-9]{1,5}$ ]] ||
                    fail "--wyoming takes tcp://HOST:PORT, such as tcp://127.0.0.1:10300, not '$wyoming_uri'" 2
                asked+=(auricle-wyoming)
                ;;
            *) fail "unknown option '$1'; see --help" 2 ;;
        esac
        shift 2
    done
    [[ -z $input || -n $room ]] || fail '--input goes with --room' 2
}

settings_of() {
    case $1 in
        auricle@*) echo "$ETC/rooms/${1#*@}.toml" ;;
        *) echo "$ETC/${1#auricle-}.toml" ;;
    esac
}

# Print each unit that has settings.
configured_units() {
    local unit file
    for unit in auricle auricle-watch auricle-wyoming; do
        if [[ -e $(settings_of "$unit") ]]; then echo "$unit"; fi
    done
    for file in "$ETC"/rooms/*.toml; do
        if [[ -e $file ]]; then echo "auricle@$(basename "$file" .toml)"; fi
    done
}

# Run a command of the new release on the settings of the listening unit $1.
auricle_for() {
    local option=()
    if [[ $1 == *@* ]]; then option=(--room "${1#*@}"); fi
    as_service "$release/bin/auricle" "${@:2}" "${option[@]}"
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
    make_state "$STATE"
}

make_state() {
    install -d -o auricle -g auricle -m 2770 "$1"
    # A default ACL overrules the umask, so the daemon can write in a folder that `auricle enroll` made for anyone.
    setfacl --default --modify user::rwx,group::rwx,other::--- "$1"
}

toml_string() {
    local text=${1//\\/\\\\}
    printf '"%s"' "${text//\"/\\\"}"
}

# Print the first port after the single service's that no settings name and nothing listens on.
free_port() {
    local port=8771
    while grep -qsrE "^\s*address\s*=.*\b$port\b" "$ETC" ||
        grep -qsE "$(printf ':%04X [0:]+ 0A' "$port")" /proc/net/tcp{,6}; do ((++port)); done
    echo "$port"
}

# Print the file $1 with each following NAME replaced by the VALUE after it.
fill() {
    local text
    text=$(<"$1")
    shift
    while (($#)); do
        text=${text//"$1"/"$2"}
        shift 2
    done
    printf '%s\n' "$text"
}

first_settings() {
    local source list='' line='#input = "USB"'
    case $1 in
        auricle) cat "$template" ;;
        auricle@*)
            if [[ -n $input ]]; then line="input = $(toml_string "$input")"; fi
            fill "$SOURCE/deploy/room.toml" ROOM "$room" 8771 "$(free_port)" '#input = "USB"' "$line"
            ;;
        auricle-watch)
            for source in "${sources[@]}"; do list+=$'\n'"    $(toml_string "$source"),"; done
            fill "$SOURCE/deploy/watch.toml" 'sources = [' "sources = [$list"
            ;;
        auricle-wyoming) cat "$SOURCE/deploy/wyoming.toml" ;;
    esac
}

# Write standard input to the file $1, for the group alone: its URLs may hold passwords.
write_private() {
    install -d -g auricle -m 2750 "$ETC" "${1%/*}"
    (umask 027 && cat >"$1.new")
    mv "$1.new" "$1"
    written+=("$1")
}

write_settings() {
    local unit file text
    for unit in "${asked[@]}"; do
        file=$(settings_of "$unit")
        if [[ $unit == *@* ]]; then make_state "$STATE-rooms/${unit#*@}"; fi
        if [[ -e $file ]]; then
            say "Keeping $file as it is"
            continue
        fi
        say "Writing $file"
        text=$(first_settings "$unit")
        write_private "$file" <<<"$text"
        if [[ $unit == auricle-wyoming ]]; then write_private "$ETC/wyoming.env" <<<"URI=$wyoming_uri"; fi
    done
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
        "$release/scratch/source[mic,litert,satellite,wyoming]"
    rm -rf "$release/scratch"
    # Of the system's Python packages, only lgpio is let in.
    local file
    for file in /usr/lib/python3/dist-packages/{lgpio.py,_lgpio*.so}; do
        if [[ -e $file ]]; then ln -s "$file" "$release"/lib/python3*/site-packages; fi
    done
    install -m 644 "$SOURCE"/systemd/*.service "$release"
    install -m 755 "$SOURCE"/deploy/{uninstall,host}.sh "$release"
}

try_release() {
    say 'Trying it on a generated cry, and on the settings'
    local events unit
    if ! events=$(as_service "$release/bin/auricle" demo --fast --json --web off 2>&1) ||
        [[ $events != *'"cry_started"'* ]]; then
        fail "the new version did not hear the cry in its demo:"$'\n'"$events"
    fi
    if on_a_pi; then # Importing lgpio makes a FIFO in the working directory.
        (cd "$release" && bin/python -c 'import lgpio' && rm -f .lgd-nfy*) || fail 'python3-lgpio cannot be imported'
    fi
    for unit in $(configured_units); do
        [[ $unit == auricle-* ]] || auricle_for "$unit" doctor --only settings ||
            fail "the new version cannot run with $(settings_of "$unit")"
    done
}

# Make release $1 the one that runs, now and after a power cut.
activate() {
    sync --file-system "$1"
    ln -sfn "$1" "$PREFIX/next"
    mv -T "$PREFIX/next" "$PREFIX/current"
    ln -sfn "$PREFIX/current/bin/auricle" /usr/local/bin/auricle
    rm -f "$UNITS"/auricle{@,-watch,-wyoming}.service # A release that is gone back to may lack them.
    install -D -m 644 -t "$UNITS" "$1"/*.service
    sync "$UNITS"/auricle*.service "$PREFIX"
    if systemd_runs; then systemctl daemon-reload; fi
}

main_pid() { systemctl show --value --property MainPID "$1"; }

# Print the units that should run. An upgrade leaves one that was disabled and stopped as it is.
wanted_units() {
    local unit
    for unit in $(configured_units); do
        if systemctl is-enabled --quiet "$unit" || systemctl is-active --quiet "$unit"; then echo "$unit"; fi
    done 2>/dev/null
}

fail_to_start() {
    journalctl --unit "$1" --lines 20 --no-pager >&2
    fail "the service $1 did not start; its log is above"
}

# A daemon that says it is ready and then dies has not started.
start_services() {
    local unit
    local -A pids=()
    for unit in "${running[@]}"; do
        systemctl restart "$unit" || fail_to_start "$unit"
        pids[$unit]=$(main_pid "$unit")
    done
    sleep "$STEADY_S"
    for unit in "${running[@]}"; do
        [[ ${pids[$unit]} != 0 && $(main_pid "$unit") == "${pids[$unit]}" ]] || fail_to_start "$unit"
    done
}

switch_release() {
    say 'Starting the service'
    local unit
    switched=yes
    activate "$release"
    for unit in "${asked[@]}"; do
        if ! systemctl is-enabled --quiet "$unit"; then enabled+=("$unit") && systemctl enable "$unit"; fi
    done
    if ! systemd_runs; then
        echo 'systemd is not running here, so the service starts at the next boot.'
        return
    fi
    mapfile -t running < <(wanted_units)
    for unit in $(configured_units); do
        [[ " ${running[*]} " == *" $unit "* ]] || echo "$unit is disabled. To start it: sudo systemctl enable --now $unit"
    done
    start_services
}

undo() {
    set +e
    trap '' HUP INT TERM PIPE
    if [[ -n $switched && -z $previous ]]; then return; fi # There is nothing to go back to.
    if ((${#enabled[@]})); then systemctl disable --now "${enabled[@]}"; fi
    rm -f "${written[@]}" # So that the next try can give other options.
    if [[ -n $switched ]]; then
        activate "$previous"
        if systemd_runs; then wanted_units | xargs --no-run-if-empty systemctl restart; fi
    fi
    if [[ -n $release ]]; then rm -rf "$release"; fi
    if [[ -n $previous ]]; then echo 'install.sh: the upgrade failed, and the old version stays.' >&2; fi
}

# Have Avahi announce the unit $1 under the name $2, as a service of the type $3, unless the address $4 is loopback.
announce() {
    [[ ! $4 =~ ^(tcp|https?)://(127\.|localhost:|\[::1\]) && $4 =~ :([0-9]+)(/|$) ]] || return 0
    mkdir -p "$AVAHI"
    fill "$SOURCE/deploy/avahi.service" NAME "$2" KIND "$3" PORT "${BASH_REMATCH[1]}" >"$AVAHI/$1.service"
}

# Announce the unit $1, and show how a phone pairs with it. `pair` fails for a page that is closed.
introduce() {
    local link name=Auricle
    case $1 in
        auricle-watch) ;;
        auricle-wyoming)
            announce "$1" Auricle _wyoming._tcp "$(sed -n 's/^URI=//p' "$ETC/wyoming.env")"
            grep -q '^ *token *=' "$ETC/wyoming.toml" ||
                say "To speak to your house, put its url and token in $ETC/wyoming.toml, and restart $1"
            ;;
        *)
            link=$(auricle_for "$1" pair --json 2>/dev/null | grep -oE 'https?://[^"#]+') || return 0
            if [[ $1 == *@* ]]; then name+=" ${1#*@}"; fi
            announce "$1" "$name" "_${link%%:*}._tcp" "$link"
            say "$name is at $link: finish setting it up on your phone"
            auricle_for "$1" pair
            ;;
    esac
}

main() {
    read_options "$@"
    check_system
    if [[ -e $PREFIX/current ]]; then
        previous=$(readlink "$PREFIX/current")
    else # Settings that an uninstall kept get their services back.
        mapfile -t asked < <({ printf '%s\n' "${asked[@]}" && configured_units; } | sed '/^$/d' | sort -u)
        if ((!${#asked[@]})); then asked=(auricle); fi
    fi
    trap undo EXIT
    trap 'exit 1' HUP INT TERM PIPE
    install_packages
    make_account
    write_settings
    build_release
    try_release
    switch_release
    trap - EXIT
    "$release/host.sh" install || echo 'install.sh: Wi-Fi or the watchdog was not set up; see auricle doctor' >&2
    find "$PREFIX/releases" -mindepth 1 -maxdepth 1 ! -path "$release" -exec rm -rf {} +
    say "Installed $("$release/bin/auricle" --version)"
    cat <<END
  Check everything:      sudo auricle doctor${room:+ --room $room}
  Pair another phone:    sudo auricle pair${room:+ --room $room}
  Watch what it hears:   sudo auricle events --follow${room:+ --room $room}
The settings are in $ETC. After your next login, auricle needs no sudo.
END
    local unit
    for unit in "${asked[@]}"; do introduce "$unit"; done
}

# The tests load the functions alone.
if [[ ${BASH_SOURCE[0]} == "$0" ]]; then main "$@"; fi
