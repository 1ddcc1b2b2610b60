#!/usr/bin/env bash
# Runs real Home Assistant with mosquitto and Auricle, and sees the manual's automations and the blueprints fire.
#
#     deploy/checks/home_assistant.sh
#
# Needs mosquitto, espeak-ng, iproute2, and Auricle with its test extra in .venv. The first run needs micromamba and
# the network, to put Home Assistant into $HOME_ASSISTANT. The check itself has a network of its own, with only loopback.
set -euo pipefail
cd "$(dirname "$0")/../.."

HOME_ASSISTANT=${HOME_ASSISTANT:-$PWD/.cache/home-assistant}
PATH=$PATH:/usr/sbin

if [[ ! -e $HOME_ASSISTANT/ready ]]; then
    [[ -x $HOME_ASSISTANT/bin/pip ]] || micromamba create -y -q -p "$HOME_ASSISTANT" -c conda-forge python=3.14 pip
    "$HOME_ASSISTANT/bin/pip" install -q 'homeassistant==2026.12.*'
    "$HOME_ASSISTANT/bin/python" deploy/checks/home_assistant.py --requirements | xargs "$HOME_ASSISTANT/bin/pip" install -q
    touch "$HOME_ASSISTANT/ready"
fi
unshare --map-root-user --net sh -c 'ip link set lo up && exec "$@"' - \
    "$HOME_ASSISTANT/bin/python" deploy/checks/home_assistant.py "$PWD/.venv/bin/python"
