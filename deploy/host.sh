#!/usr/bin/env bash
# Makes the machine itself come back: its Wi-Fi after the router has restarted, and a Pi after its kernel has hung.
#
#   host.sh install | remove    the installer and the uninstaller run these
#   host.sh reconnect           a timer runs this every minute
#
# The tests set AURICLE_ROOT, under which every file then lies.
set -euo pipefail
umask 022
export LC_ALL=C

ROOT=${AURICLE_ROOT:-}
UNITS=$ROOT/etc/systemd/system
WIFI=$ROOT/etc/NetworkManager/conf.d/auricle-wifi.conf
# Before 40, so that the system's own choice wins where it has one, as Trixie does.
WATCHDOG=$ROOT/etc/systemd/system.conf.d/30-auricle-watchdog.conf

# Run systemctl if systemd is running. Otherwise the files take effect at the next boot.
tell_systemd() { if [[ -d $ROOT/run/systemd/system ]]; then systemctl "$@"; fi; }

write() { mkdir -p "${1%/*}" && cat >"$1"; }

install_wifi() {
    local is_new=yes
    if [[ -e $UNITS/auricle-wifi.timer ]]; then is_new=''; fi # One that was disabled since stays so.
    write "$WIFI" <<END
# Auricle's installer wrote this: never stop trying to connect, and never save power.
[main]
autoconnect-retries-default=0

[connection]
connection.auth-retries=0
wifi.powersave=2
END
    write "$UNITS/auricle-wifi.service" <<END
[Unit]
Description=Auricle: connect Wi-Fi that NetworkManager has given up
ConditionPathExists=/opt/auricle/current/host.sh
After=NetworkManager.service

[Service]
Type=oneshot
ExecStart=/opt/auricle/current/host.sh reconnect
TimeoutStartSec=10min
LogLevelMax=notice
CapabilityBoundingSet=
NoNewPrivileges=yes
ProtectHome=yes
ProtectSystem=strict
END
    write "$UNITS/auricle-wifi.timer" <<END
[Unit]
Description=Auricle: look at Wi-Fi every minute

[Timer]
OnActiveSec=1min
OnUnitInactiveSec=1min
AccuracySec=10s

[Install]
WantedBy=timers.target
END
    tell_systemd daemon-reload
    if [[ -n $is_new ]]; then systemctl enable --quiet auricle-wifi.timer && tell_systemd start auricle-wifi.timer; fi
    tell_systemd try-reload-or-restart NetworkManager # It reloads, so the link stays up.
}

install_watchdog() {
    # A minute, as Trixie has it. With 15 s a busy Pi Zero is reset while it is well.
    write "$WATCHDOG" <<END
# Auricle's installer wrote this: reboot if the kernel or systemd hangs.
[Manager]
RuntimeWatchdogSec=1min
END
    tell_systemd daemon-reexec
}

# A handshake that fails, as one with a router that is still booting may, is taken for a wrong password. NetworkManager
# then waits for someone to type another, whatever its settings say. Asking for the connection ends that wait.
reconnect() {
    local device uuid
    for device in $(nmcli -g DEVICE,TYPE,STATE device | sed -n 's/:wifi:disconnected$//p'); do
        [[ $(nmcli -g GENERAL.AUTOCONNECT device show "$device") == yes ]] || continue # Someone has disconnected it.
        for uuid in $(nmcli -g UUID,TYPE,AUTOCONNECT connection | sed -n 's/:802-11-wireless:yes$//p'); do
            if nmcli --wait 45 connection up uuid "$uuid" ifname "$device"; then break; fi
        done
    done
}

remove() {
    if [[ -e $WIFI ]]; then
        tell_systemd stop auricle-wifi.timer auricle-wifi.service || true
        rm -f "$WIFI" "$UNITS"/auricle-wifi.{service,timer} "$UNITS/timers.target.wants/auricle-wifi.timer"
        tell_systemd try-reload-or-restart NetworkManager
    fi
    if [[ -e $WATCHDOG ]]; then rm "$WATCHDOG" && tell_systemd daemon-reexec; fi
}

case ${1:-} in
    install)
        if [[ -d $ROOT/etc/NetworkManager ]]; then install_wifi; fi
        if grep -qsa 'Raspberry Pi' "$ROOT/proc/device-tree/model"; then install_watchdog; fi
        ;;
    remove) remove ;;
    reconnect) reconnect ;;
    *) echo 'Usage: host.sh install | remove | reconnect' >&2 && exit 2 ;;
esac
