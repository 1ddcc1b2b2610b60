#!/usr/bin/env bash
# Removes what install.sh installed, except the system packages, which other programs may use.
set -euo pipefail

usage() {
    cat <<END
Usage: sudo $0 [--purge]

Stops and removes Auricle. Settings, events, references and clips are kept.
--purge also deletes /etc/auricle, /var/lib/auricle and the user auricle.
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
# The program goes last, since stopping runs it to switch the relays off.
if [[ -e $UNITS/auricle.service && -d /run/systemd/system ]]; then systemctl stop auricle; fi
rm -f "$UNITS/auricle.service" "$UNITS/multi-user.target.wants/auricle.service" /usr/local/bin/auricle
rm -rf /opt/auricle

if [[ $* == --purge ]]; then
    rm -rf /etc/auricle /var/lib/auricle "$UNITS/auricle.service.d" "$UNITS.control/auricle.service.d"
    if id auricle &>/dev/null; then userdel auricle; fi
    if getent group auricle >/dev/null; then groupdel auricle; fi
    echo 'Auricle is removed, with its settings and data.'
else
    echo 'Auricle is removed. Its settings are still in /etc/auricle, and its data in /var/lib/auricle.'
fi
if [[ -d /run/systemd/system ]]; then systemctl daemon-reload; fi
