#!/usr/bin/env bash
# Runs real Home Assistant with mosquitto and Auricle. It sees the manual's automations and the blueprints fire, and
# spoken sentences switch lights through the voice satellite and Auricle's own speech to text.
#
#     deploy/checks/home_assistant.sh
#
# Needs mosquitto, espeak-ng, ffmpeg, iproute2, and Auricle with its test extra in .venv. The first run needs
# micromamba and the network, to put Home Assistant into $HOME_ASSISTANT. The check itself has a network of its own,
# with only loopback.
set -euo pipefail
cd "$(dirname "$0")/../.."

HOME_ASSISTANT=${HOME_ASSISTANT:-$PWD/.cache/home-assistant}
PATH=$PATH:/usr/sbin

if [[ ! -e $HOME_ASSISTANT/ready-for-esphome ]]; then
    [[ -x $HOME_ASSISTANT/bin/pip ]] || micromamba create -y -q -p "$HOME_ASSISTANT" -c conda-forge python=3.14 pip
    "$HOME_ASSISTANT/bin/pip" install -q 'homeassistant==2026.12.*'
    "$HOME_ASSISTANT/bin/python" deploy/checks/home_assistant.py --requirements | xargs "$HOME_ASSISTANT/bin/pip" install -q
    touch "$HOME_ASSISTANT/ready-for-esphome"
fi
# Discovery needs an address other than 127.0.0.1, and a route for multicast.
NETWORK='ip link set lo up multicast on && ip address add 192.0.2.1/24 dev lo && ip route add default dev lo src 192.0.2.1'
unshare --map-root-user --net sh -c "$NETWORK"' && exec "$@"' - \
    "$HOME_ASSISTANT/bin/python" deploy/checks/home_assistant.py "$PWD/.venv/bin/python"
