#!/usr/bin/env bash
# Removes what install.sh installed, except the system packages, which other programs may use.
set -euo pipefail

usage() {
    cat <<END
Usage: sudo $0 [--purge]

Stops and removes Auricle. Settings, events, references and clips are kept.
--purge also deletes /etc/auricle, /var/lib/auricle, each room's data and the user auricle.
END
}

case "$*" in
    '' | --purge) ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
esac
if ((EUID != 0)); then
    echo "uninstall.sh: run it as root: sudo $0" >&2
    exit 1
fi

UNITS=/etc/systemd/system
# The program goes last, since stopping runs it to switch the relays off. A pattern that fits no unit is no error.
if [[ -d /run/systemd/system ]]; then systemctl stop 'auricle.servic[e]' 'auricle@*' 'auricle-watch.*' 'auricle-wyoming.*'; fi
for folder in "$UNITS" "$UNITS/multi-user.target.wants" /etc/avahi/services; do
    rm -f "$folder"/auricle{,@*,-watch,-wyoming}.service
done
"$(dirname "$(readlink -f "$0")")/host.sh" remove
rm -f /usr/local/bin/auricle
rm -rf /opt/auricle

if [[ $* == --purge ]]; then
    rm -rf /etc/auricle /var/lib/auricle{,-rooms,-wyoming} "$UNITS"{,.control}/auricle{,@*,-watch,-wyoming}.service.d
    if id auricle &>/dev/null; then userdel auricle; fi
    if getent group auricle >/dev/null; then groupdel auricle; fi
    echo 'Auricle is removed, with its settings and data.'
else
    echo 'Auricle is removed. Its settings are still in /etc/auricle, and its data in /var/lib/auricle and beside it.'
fi
if [[ -d /run/systemd/system ]]; then systemctl daemon-reload; fi
