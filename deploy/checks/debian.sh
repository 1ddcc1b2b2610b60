#!/usr/bin/env bash
# Boots a fresh Debian in a container, and takes the installer and the service through scenario.sh there.
#
#     sudo deploy/checks/debian.sh [bookworm|trixie] [STEP...]
#
# With steps of the scenario, it goes on in the root that the last run left.
# Needs debootstrap, systemd-container, the network and ../shared/virtual-mic. Roots are kept in $WORK.
set -euo pipefail

SUITE=${1:-bookworm}
SOURCE=$(cd "$(dirname "$0")/../.." && pwd)
WORK=${WORK:-$SOURCE/.cache/roots}
ROOT=$WORK/$SUITE-used
LAST_RELEASE=f9c3554

if [[ ! -d $WORK/$SUITE ]]; then
    rm -rf --one-file-system "$ROOT"
    mkdir -p "$WORK"
    debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,ca-certificates "$SUITE" "$ROOT"
    mv "$ROOT" "$WORK/$SUITE"
fi
if (($# < 2)); then
    rm -rf --one-file-system "$ROOT"
    cp -a "$WORK/$SUITE" "$ROOT"
fi
rm -rf "$ROOT"/srv/{auricle,release}
mkdir -p "$ROOT"/srv/{auricle,release}
git -C "$SOURCE" archive $LAST_RELEASE | tar -C "$ROOT/srv/release" -x
git -C "$SOURCE" ls-files -z --cached --others --exclude-standard |
    tar -C "$SOURCE" -c --null --ignore-failed-read --files-from - | tar -C "$ROOT/srv/auricle" -x
cp -r "$SOURCE/../shared/virtual-mic" "$ROOT/srv"
cp /etc/ssl/certs/ca-certificates.crt "$ROOT/srv/host.crt" # So that pip trusts what this machine trusts.
echo force-unsafe-io >"$ROOT/etc/dpkg/dpkg.cfg.d/throwaway"

# The container's own filter would refuse the two calls that the unit has to let through.
SYSTEMD_NSPAWN_UNIFIED_HIERARCHY=1 systemd-nspawn --quiet --boot --directory "$ROOT" --register=no --keep-unit \
    --console=passive --link-journal=no --resolv-conf=copy-host --system-call-filter='adjtimex clock_adjtime' \
    systemd.show_status=false &
container=$!
trap 'kill "$container"; wait' EXIT

inside() {
    nsenter --all --target "$(pgrep --parent "$container" --exact systemd)" \
        env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin LANG=C.UTF-8 HOME=/root PIP_CERT=/srv/host.crt "$@"
}

for _ in {1..120}; do
    if inside systemctl is-active --quiet multi-user.target 2>/dev/null; then break; fi
    sleep 1
done
inside /srv/auricle/deploy/checks/scenario.sh "${@:2}"
