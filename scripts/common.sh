# Sourced by the other scripts: installs missing packages, and builds.
# shellcheck shell=bash
# shellcheck disable=SC2034 # the lists are for the scripts that source this

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/boostedd
python=/usr/bin/python3 # Debian's, which sees Debian's python3-* packages

build_packages=(gcc libc6-dev meson ninja-build pkg-config libev-dev libconfig-dev
  libsocketcan-dev libmnl-dev libjansson-dev zlib1g-dev libsodium-dev libsystemd-dev libncurses-dev
  libi2c-dev libmicrohttpd-dev libsqlite3-dev libmosquitto-dev libssl-dev libcurl4-gnutls-dev)
vm_packages=(qemu-system-x86 busybox-static cpio kmod iproute2 xz-utils acpica-tools make gcc
  libnl-genl-3-200 libnl-route-3-200 libpcsclite1 libdbus-1-3) # the last row is for guest_packages
vm_systemd_packages=(systemd udev)
guest_packages=(hostapd wpasupplicant) # only unpacked: to install them would start their services
test_packages=(libcmocka-dev python3-pytest python3-can python3-canmatrix python3-cryptography can-utils tshark
  iproute2 tmux iw man-db i2c-tools qrencode)
mqtt_packages=(mosquitto mosquitto-clients)
gateway_test_packages=("${mqtt_packages[@]}" chromium chromium-driver python3-selenium fonts-dejavu-core
  python3-jinja2)
avr_packages=(gcc-avr avr-libc simavr libsimavr-dev)
fuzz_packages=(clang libclang-rt-dev)
lint_packages=(clang clang-format clang-tidy shellcheck pyflakes3 mypy)

say() {
  printf '%s\n' "$*" >&2
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

need_packages() {
  local package missing=()
  if ! command -v dpkg-query >/dev/null; then
    say "This is not Debian; going on as if these were installed: $*"
    return
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  say "Installing ${missing[*]}"
  as_root apt-get -qq update >&2 || say "Going on with the package lists as they are"
  quietly as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "${missing[@]}"
}

# Shows a command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) || {
    say "$output"
    return 1
  }
}

# build FOLDER [MESON OPTION]...: builds everything, or only `ninja_target` if that is set.
build() {
  local folder=$root/$1
  shift
  say "Building in ${folder#"$root"/}"
  [[ -f $folder/build.ninja ]] || quietly meson setup "$@" "$folder" "$root"
  quietly ninja -C "$folder" ${ninja_target:+"$ninja_target"}
}

build_for_tests() {
  build build-test -Db_sanitize=address,undefined -Db_lundef=false -Doptimization=1 \
    -Dwerror=true -Dtests=enabled
}

# Runs a command where it has a CAN kernel to itself. The guest comes first where it can run,
# because only it has controllers with a real driver; the cases that need one skip elsewhere.
with_can() {
  if [[ $(uname -m) == x86_64 ]]; then
    "$root/scripts/vm" "$@"
  else
    as_root unshare --net bash -c 'ip link set lo up && exec "$@"' - "$@"
  fi
}
