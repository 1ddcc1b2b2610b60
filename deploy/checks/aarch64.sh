#!/usr/bin/env bash
# Builds Auricle for aarch64, lists each kernel's NEON instructions, and checks that an emulated Cortex-A53
# (the Pi Zero 2 W's core) gives the same events as this machine.
#
#     deploy/checks/aarch64.sh [bookworm|trixie]
#
# Needs qemu-user, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross, espeak-ng, the network, and Auricle's dependencies
# installed for $PYTHON. The emulated root is kept in $WORK.
set -euo pipefail

SUITE=${1:-bookworm}
SOURCE=$(cd "$(dirname "$0")/../.." && pwd)
PYTHON=${PYTHON:-$SOURCE/.venv/bin/python}
ROOT=${WORK:-$SOURCE/.cache/roots}/$SUITE-arm64
SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
export AURICLE_CONFIG=/dev/null

# apt keeps its state in the scratch folder, so this machine's own is untouched.
unpack_python() {
    mkdir -p "$SCRATCH"/apt/{lists,archives}/partial "$SCRATCH"/root/{usr/lib,proc}
    touch "$SCRATCH/apt/status"
    echo "deb http://deb.debian.org/debian $SUITE main" >"$SCRATCH/apt/sources.list"
    local deb core apt=(
        apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)"
        -o "Dir::State=$SCRATCH/apt" -o "Dir::State::status=$SCRATCH/apt/status" -o "Dir::Cache=$SCRATCH/apt"
        -o "Dir::Etc::SourceList=$SCRATCH/apt/sources.list" -o Dir::Etc::SourceParts=- -o Dir::Etc::Parts=-
    )
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6
    ln -s usr/lib "$SCRATCH/root/lib"
    for deb in "$SCRATCH"/apt/archives/*.deb; do
        dpkg --fsys-tarfile "$deb" | tar -C "$SCRATCH/root" -x --keep-directory-symlink
    done
    # qemu would show this machine's cpuinfo, on which onnxruntime and LiteRT crash.
    for core in $(seq 0 $(($(nproc --all) - 1))); do
        printf 'processor\t: %d\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\n' "$core"
        printf 'CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: 0xd03\nCPU revision\t: 4\n\n'
    done >"$SCRATCH/root/proc/cpuinfo"
    mkdir -p "${ROOT%/*}"
    mv "$SCRATCH/root" "$ROOT"
}

# Every dependency must have an aarch64 wheel. The kernels use no Python header, so setup.py cross-builds them as it is.
build() {
    local version
    version=$(readlink "$ROOT/usr/bin/python3")
    mkdir "$SCRATCH/source"
    tar -C "$SOURCE" -c --exclude='*.so' --exclude=__pycache__ --exclude='*.egg-info' \
        MANIFEST.in README.md pyproject.toml setup.py src | tar -C "$SCRATCH/source" -x
    CC=aarch64-linux-gnu-gcc LDSHARED='aarch64-linux-gnu-gcc -shared' CFLAGS=-O2 SETUPTOOLS_EXT_SUFFIX=.so \
        "$PYTHON" -m pip install --quiet --no-compile --target "$SCRATCH/site" --only-binary :all: \
        --python-version "${version#python}" --platform=manylinux{2014,_2_{17..36}}_aarch64 "$SCRATCH/source[litert]"
    rm -rf "$SCRATCH/source/build"
    "$PYTHON" -m pip install --quiet --no-compile --no-deps --target "$SCRATCH/native" "$SCRATCH/source"
}

# Moves and loads do not count, since scalar code uses the vector registers for those too.
show_neon() {
    local library name found
    for library in "$SCRATCH"/site/auricle/dsp/kernels/*.so; do
        name=$(basename "$library" .so)
        found=$(aarch64-linux-gnu-objdump -d --no-show-raw-insn "$library" |
            awk '$3 ~ /^v[0-9]+\.(16b|8h|4s|2d)/ && $2 !~ /^(f?mov|mvni|dup|ins)/ { print $2 "." substr($3, index($3, ".") + 1) }' |
            tr -d , | sort | uniq -c | sort -rn | awk '{ all += $1 } NR <= 5 { top = top " " $2 } END { print all + 0 top }')
        printf '%-12s %s\n' "$name" "$found"
        if [[ $found == 0 ]] && grep -q ^VECTORISED "$SCRATCH/source/src/auricle/dsp/kernels/$name.c"; then
            echo "FAILED: $name.c is marked as vectorised, and has no NEON instruction"
            failures=$((failures + 1))
        fi
    done
}

native() { PYTHONPATH=$SCRATCH/native "$PYTHON" "$@"; }

# Compiling Python is the slowest thing under emulation, so its bytecode is always kept.
emulated() {
    PYTHONDONTWRITEBYTECODE='' PYTHONPATH=$SCRATCH/site \
        qemu-aarch64 -cpu cortex-a53 -L "$ROOT" "$ROOT/usr/bin/python3" "$@"
}

same_events() {
    native -m auricle "$@" --json >"$SCRATCH/here" 2>"$SCRATCH/log" || { cat "$SCRATCH/log" && exit 1; }
    emulated -m auricle "$@" --json >"$SCRATCH/there" 2>"$SCRATCH/log" || { cat "$SCRATCH/log" && exit 1; }
    printf '%s: ' "${*//$SCRATCH\//}"
    "$PYTHON" "$SOURCE/deploy/checks/same_events.py" "$SCRATCH/here" "$SCRATCH/there" || failures=$((failures + 1))
}

failures=0
[[ -d $ROOT ]] || unpack_python
build
echo 'NEON instructions in each kernel, and the commonest:'
show_neon
emulated -c 'import platform, ai_edge_litert.interpreter; print("Python", platform.python_version(), platform.machine())'

same_events demo --fast --web off
same_events demo --fast --web off --classic
printf 'open the door\nstart the fan\n' >"$SCRATCH/phrases.txt"
espeak-ng -s 140 -w "$SCRATCH/door.wav" 'open the door'
espeak-ng -s 120 -w "$SCRATCH/take.wav" 'open the door'
speech=(--best --state-dir "$SCRATCH/state" --vocabulary "$SCRATCH/phrases.txt" "$SCRATCH/door.wav")
native -m auricle enroll --mode command --state-dir "$SCRATCH/state" door "$SCRATCH/take.wav" &>/dev/null
same_events analyze --mode command "${speech[@]}"
same_events analyze --mode phonological "${speech[@]}"
same_events analyze --mode phonological --classic "${speech[@]}"
same_events analyze --mode syllable "${speech[@]}"
exit $((failures > 0))
