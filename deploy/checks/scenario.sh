#!/usr/bin/env bash
# The life of an installation, from the first run of the installer to a purge. debian.sh runs it in a container.
set -euo pipefail

SOURCE=/srv/auricle
SETTINGS=/etc/auricle/auricle.toml
STATE=/var/lib/auricle
MIC=/srv/mic
STEPS=(
    installs starts_with_no_microphone hears_a_cry shares_state_with_a_login_user reloads survives_a_kill
    survives_a_hang upgrades keeps_the_old_version_if_the_build_fails goes_back_if_the_service_fails uninstalls purges
)

property() { systemctl show --value --property "$1" auricle; }

as_parent() { (cd / && runuser -u parent -- "$@"); }

run_installer() { SUDO_USER=parent "${1:-$SOURCE}/deploy/install.sh"; }

eventually() {
    for _ in {1..60}; do
        if "$@"; then return; fi
        sleep 2
    done
    return 1
}

logged() { journalctl --unit auricle --output cat | grep -E -- "$1" >/dev/null; }

runs_anew() { [[ ! $(property MainPID) =~ ^(0|$1)$ && $(property ActiveState) == active ]]; }

has_the_cry() { [[ $(as_parent auricle events --json) == *'"cry_started"'* ]]; }

# The installer fails in a copy of the checkout where $2 is added to the file $1, and the old version runs.
fails_with() {
    local before
    before=$(readlink /opt/auricle/current)
    rm -rf /srv/broken
    cp -r "$SOURCE" /srv/broken
    printf '%b\n' "$2" >>"/srv/broken/$1"
    if run_installer /srv/broken; then return 1; fi
    [[ $(readlink /opt/auricle/current) == "$before" && $(echo /opt/auricle/releases/*) == "$before" ]]
    cmp "$SOURCE/systemd/auricle.service" /etc/systemd/system/auricle.service
    systemctl is-active auricle
    grep -qa "$before" "/proc/$(property MainPID)/cmdline"
}

installs() {
    useradd --create-home parent
    run_installer
    systemd-analyze verify auricle.service
    systemd-analyze security --offline=true --threshold=30 /etc/systemd/system/auricle.service | tail -n 1
    systemctl is-enabled auricle
    [[ $(id -nG auricle) == *audio*gpio* && $(stat -c '%a %G' $SETTINGS) == '640 auricle' ]]
}

starts_with_no_microphone() {
    eventually logged 'fault +microphone'
    [[ $(property StatusText) == *microphone* && $(property NRestarts) == 0 ]]
}

hears_a_cry() {
    bash /srv/virtual-mic/setup $MIC
    /opt/auricle/current/bin/python - <<END
import numpy, soundfile, soxr
from auricle.dsp.scene import demo_scene, synthetic_cry
numpy.repeat((soxr.resample(demo_scene(), 8000, 48000) * 2**31).astype("<i4"), 2).tofile("$MIC/scene.raw")
soundfile.write("$MIC/cry.wav", synthetic_cry(8), 8000)
END
    mkdir -p /etc/systemd/system/auricle.service.d
    cat >/etc/systemd/system/auricle.service.d/test.conf <<END
[Service]
Environment=ALSA_CONFIG_PATH=$MIC/asound.conf VMIC_RAW=$MIC/scene.raw VMIC_GONE=$MIC/gone VMIC_FROZEN=$MIC/frozen
WatchdogSec=20
ExecStartPre=/usr/bin/python3 -c 'import ctypes as c; assert c.CDLL(None).adjtimex(c.create_string_buffer(512)) >= 0'
END
    printf 'address = "0"\n[relays.lamp]\npin = 17\nmax_on_s = 60\n' >>$SETTINGS
    systemctl daemon-reload
    systemctl restart auricle
    eventually logged cry_started
    [[ $(ps -o user= -p "$(property MainPID)") == auricle ]]
    grep -q '^Seccomp:.2' "/proc/$(property MainPID)/status"
}

shares_state_with_a_login_user() {
    has_the_cry
    as_parent auricle doctor
    as_parent auricle enroll hunger $MIC/cry.wav
    espeak-ng -w $MIC/take.wav 'open the door'
    as_parent auricle enroll --mode command door $MIC/take.wav
    [[ -n $(find $STATE -user parent) ]]
    [[ -z $(cd / && runuser -u auricle -- find $STATE ! -readable -o ! -writable) ]]
}

# "Zorblat" is in no dictionary, so the daemon has to run espeak-ng.
reloads() {
    local pid
    pid=$(property MainPID)
    install -d -o auricle /mnt/clips
    sed -i 's/^modes = .*/modes = ["cry", "command", "phonological", "logger"]/' $SETTINGS
    printf '[logger]\nfolder = "/mnt/clips"\n[[commands]]\nsay = "hello zorblat"\n' >>$SETTINGS
    systemctl reload auricle
    eventually logged 'settings were reloaded'
    eventually logged ' sound .*/mnt/clips/'
    as_parent auricle doctor --only daemon
    [[ $(property MainPID) == "$pid" ]]
}

survives_a_kill() {
    local pid
    pid=$(property MainPID)
    journalctl --rotate --vacuum-time=1ms 2>/dev/null
    kill -KILL "$pid"
    eventually runs_anew "$pid"
    eventually logged 'Switched off: lamp'
}

survives_a_hang() {
    local pid
    pid=$(property MainPID)
    kill -STOP "$pid"
    eventually runs_anew "$pid"
    eventually logged 'Watchdog timeout'
}

upgrades() {
    local before pid settings
    before=$(readlink /opt/auricle/current) pid=$(property MainPID) settings=$(<$SETTINGS)
    run_installer
    runs_anew "$pid"
    [[ ! -e $before && $(<$SETTINGS) == "$settings" && $(as_parent auricle references --mode command) == *door* ]]
    has_the_cry
}

keeps_the_old_version_if_the_build_fails() {
    local pid
    pid=$(property MainPID)
    fails_with pyproject.toml 'not TOML'
    [[ $(property MainPID) == "$pid" ]]
}

goes_back_if_the_service_fails() { fails_with systemd/auricle.service '[Service]\nExecStartPre=/bin/false'; }

uninstalls() {
    /opt/auricle/current/uninstall.sh
    [[ -z $(pgrep --uid auricle) && $(property LoadState) == not-found ]]
    [[ ! -e /opt/auricle && ! -L /usr/local/bin/auricle && -s $SETTINGS && -n $(ls $STATE) ]]
}

purges() {
    $SOURCE/deploy/uninstall.sh --purge
    [[ ! -e $SETTINGS && ! -e $STATE && -z $(getent passwd auricle) && -z $(getent group auricle) ]]
}

systemd-detect-virt --quiet --container || { echo 'This deletes Auricle and its data: use debian.sh.' >&2 && exit 2; }
if (($#)); then STEPS=("$@"); fi
trap 'journalctl --unit auricle --lines 30 --no-pager; echo "FAILED: $step, at: $BASH_COMMAND"' EXIT
for step in "${STEPS[@]}"; do
    "$step"
    echo "ok: ${step//_/ }"
done
trap - EXIT
echo "${#STEPS[@]} passed, 0 failed"
