#!/usr/bin/env bash
# The life of an installation, from the first run of the installer to a purge, and then an upgrade from the last
# release. debian.sh runs it in a container.
set -euo pipefail

SOURCE=/srv/auricle
SETTINGS=/etc/auricle/auricle.toml
STATE=/var/lib/auricle
MIC=/srv/mic
STEPS=(
    installs starts_with_no_microphone hears_a_cry shares_state_with_a_login_user reloads survives_a_kill
    survives_a_hang upgrades adds_a_room_a_parent_unit_and_voice keeps_the_old_version_if_the_build_fails
    goes_back_if_the_service_fails uninstalls purges upgrades_the_last_release
)

property() { systemctl show --value --property "$1" auricle; }

as_parent() { (cd / && runuser -u parent -- "$@"); }

run_installer() { SUDO_USER=parent "${FROM:-$SOURCE}/deploy/install.sh" "$@"; }

eventually() {
    for _ in {1..60}; do
        if "$@"; then return; fi
        sleep 2
    done
    return 1
}

logged() { journalctl --unit "${2:-auricle}" --output cat | grep -E -- "$1" >/dev/null; }

runs_anew() { [[ ! $(property MainPID) =~ ^(0|$1)$ && $(property ActiveState) == active ]]; }

this_run_heard_a_cry() { [[ $(journalctl "_PID=$(property MainPID)" --output cat) == *cry_started* ]]; }

has_the_cry() { [[ $(as_parent auricle events --json) == *'"cry_started"'* ]]; }

# The installer fails in a copy of the checkout where $2 is added to the file $1, and the old version runs.
fails_with() {
    local before
    before=$(readlink /opt/auricle/current)
    rm -rf /srv/broken
    cp -r "$SOURCE" /srv/broken
    printf '%b\n' "$2" >>"/srv/broken/$1"
    if FROM=/srv/broken run_installer "${@:3}"; then return 1; fi
    [[ $(readlink /opt/auricle/current) == "$before" && $(echo /opt/auricle/releases/*) == "$before" ]]
    cmp "$SOURCE/systemd/auricle.service" /etc/systemd/system/auricle.service
    systemctl is-active auricle
    grep -qa "$before" "/proc/$(property MainPID)/cmdline"
}

installs() {
    useradd --create-home parent
    # Raspberry Pi OS runs Avahi. Here it is kept to loopback from its first start, so that nothing is announced outside.
    mkdir -p /etc/systemd/system/avahi-daemon.service.d
    printf '[server]\nallow-interfaces=lo\nuse-ipv6=no\n[wide-area]\nenable-wide-area=no\n' >/srv/avahi.conf
    printf '[Service]\nExecStart=\nExecStart=avahi-daemon --syslog --file /srv/avahi.conf\n' \
        >/etc/systemd/system/avahi-daemon.service.d/test.conf
    apt-get -qq update
    DEBIAN_FRONTEND=noninteractive apt-get -qq install --yes --no-install-recommends avahi-daemon >/dev/null
    systemctl start avahi-daemon
    run_installer | tee /srv/said
    grep -q "^http://.*:8770/#$(<$STATE/web-token)$" /srv/said
    eventually logged 'Service "Auricle on .* successfully established' avahi-daemon
    systemd-analyze verify auricle.service
    systemd-analyze security --offline=true --threshold=30 /etc/systemd/system/auricle.service | tail -n 1
    systemctl is-enabled auricle
    [[ $(id -nG auricle) == *audio*gpio* && $(stat -c '%a %G' $SETTINGS) == '640 auricle' ]]
}

starts_with_no_microphone() {
    eventually logged 'fault +microphone'
    [[ $(property StatusText) == *microphone* && $(property NRestarts) == 0 ]]
}

plug_in_a_microphone() {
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
    sed -i 's/^address = .*/address = "0"/' $SETTINGS
    printf '[relays.lamp]\npin = 17\nmax_on_s = 60\n' >>$SETTINGS
    systemctl daemon-reload
    systemctl restart auricle
}

hears_a_cry() {
    plug_in_a_microphone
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
    sed -i 's/^#modes = .*/modes = ["cry", "command", "phonological", "logger"]/' $SETTINGS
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
    rm /etc/avahi/services/auricle.service
    run_installer | tee /srv/said
    [[ ! -e /etc/avahi/services/auricle.service && $(</srv/said) != *"$(<$STATE/web-token)"* ]]
    runs_anew "$pid"
    [[ ! -e $before && $(<$SETTINGS) == "$settings" && $(as_parent auricle references --mode command) == *door* ]]
    has_the_cry
}

# The room's camera is a stream of the demo's scene, which begins once the parent unit runs.
adds_a_room_a_parent_unit_and_voice() {
    local token
    install -d -o auricle -g auricle -m 2770 $STATE-rooms/ada
    token=$(as_parent auricle pair --json --web 0.0.0.0:8771 --state-dir $STATE-rooms/ada | grep -oP '"token": "\K[^"]+')
    run_installer --room ada --input http://127.0.0.1:18770/ --watch "http://127.0.0.1:8771/#$token" \
        --wyoming tcp://0.0.0.0:10300
    systemctl is-active auricle auricle@ada auricle-watch auricle-wyoming | uniq | cmp - <(echo active)
    systemd-run --quiet ffmpeg -re -stream_loop 2 -f s32le -ar 48000 -ac 2 -i $MIC/scene.raw -ar 8000 -ac 1 \
        -c:a pcm_alaw -f wav -listen 1 http://127.0.0.1:18770/
    eventually logged cry_started auricle@ada
    eventually logged 'ada.*cry_started' auricle-watch
    [[ $(as_parent auricle events --room ada --json) == *'"cry_started"'* ]]
    as_parent auricle doctor --room ada --only settings,lights
    eventually logged 'Service "Auricle ada on .* successfully established' avahi-daemon
    eventually logged 'auricle-wyoming.service) successfully established' avahi-daemon
    exec 3<>/dev/tcp/127.0.0.1/10300
    echo '{"type": "describe"}' >&3
    [[ $(head -n 1 <&3) == *'"info"'* ]]
    exec 3>&-
}

keeps_the_old_version_if_the_build_fails() {
    local pid
    pid=$(property MainPID)
    fails_with pyproject.toml 'not TOML'
    [[ $(property MainPID) == "$pid" ]]
}

goes_back_if_the_service_fails() {
    fails_with systemd/auricle.service '[Service]\nExecStartPre=/bin/false' --room ben
    [[ ! -e /etc/auricle/rooms/ben.toml && $(systemctl is-enabled auricle@ben) == disabled ]]
    systemctl is-active auricle@ada
}

uninstalls() {
    /opt/auricle/current/uninstall.sh
    [[ -z $(pgrep --uid auricle) && $(property LoadState) == not-found ]]
    [[ -z $(find /etc/avahi /etc/systemd/system -name 'auricle*.service') ]]
    [[ ! -e /opt/auricle && ! -L /usr/local/bin/auricle && -s $SETTINGS && -n $(ls $STATE) ]]
}

purges() {
    $SOURCE/deploy/uninstall.sh --purge
    [[ ! -e $SETTINGS && ! -e $STATE && ! -e $STATE-rooms && -z $(getent passwd auricle) && -z $(getent group auricle) ]]
}

upgrades_the_last_release() {
    local pid settings stored
    FROM=/srv/release run_installer >/dev/null
    plug_in_a_microphone
    eventually has_the_cry
    as_parent auricle enroll hunger $MIC/cry.wav
    as_parent auricle enroll --mode command door $MIC/take.wav
    pid=$(property MainPID) settings=$(<$SETTINGS) stored=$(as_parent auricle events --json | grep -m 1 cry_started)
    run_installer >/dev/null
    runs_anew "$pid"
    [[ $(<$SETTINGS) == "$settings" && $(as_parent auricle events --json) == *"${stored%%,*},"* ]]
    [[ $(as_parent auricle references) == *hunger* && $(as_parent auricle references --mode command) == *door* ]]
    eventually this_run_heard_a_cry
    as_parent auricle doctor --only settings,daemon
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
