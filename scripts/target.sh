# Sourced after common.sh by cross and package: builds for another processor.
# The target's libraries are unpacked into a cache folder, so this machine's own stay as they are.
# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154 # variables are shared with common.sh and the callers

package_options=(--prefix=/usr --buildtype=release
  '-Dc_args=-D_FORTIFY_SOURCE=2 -fstack-protector-strong' '-Dc_link_args=-Wl,-z,relro,-z,now')

# choose_target NAME: fails if there is no such target. `cpu` is the oldest that must run it.
choose_target() {
  target=$1 architecture=$1 cpu_flags=()
  case $target in
  armv6)
    # Debian's armhf libraries need ARMv7. Its armel ones run on ARMv6, and differ from 32-bit
    # Raspberry Pi OS's in passing floats in integer registers.
    architecture=armel triplet=arm-linux-gnueabi family=arm cpu=arm1176
    cpu_flags=(-march=armv6+fp -marm -mfloat-abi=softfp)
    ;;
  armhf) triplet=arm-linux-gnueabihf family=arm cpu=cortex-a7 ;;
  arm64) triplet=aarch64-linux-gnu family=aarch64 cpu=cortex-a53 ;;
  *) return 1 ;;
  esac
  toolchain_packages=("gcc-$triplet" "libc6-dev-$architecture-cross" qemu-user)
}

# arm_version FILE...: the newest 32-bit ARM architecture that they need, such as 6; else nothing.
arm_version() {
  LC_ALL=C readelf -A "$@" | sed -n 's/^ *Tag_CPU_arch: v\([0-9]*\).*/\1/p' | sort -n | tail -n1
}

# make_sysroot PACKAGE...
make_sysroot() {
  local work=$sysroot.partial package link list
  local apt=(apt-get -qq -o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture"
    -o "Dir::State=$work/state" -o "Dir::State::status=$work/status" -o "Dir::Cache=$work/cache")
  say "Unpacking Debian's $architecture libraries"
  rm -rf "$work"
  mkdir -p "$work"/{state/lists,cache/archives}/partial "$work"/root/{usr/lib,DEBIAN}
  ln -s usr/lib "$work/root/lib"
  touch "$work/status"
  quietly "${apt[@]}" update
  quietly "${apt[@]}" install -y --download-only --no-install-recommends "$@"
  for package in "$work"/cache/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$work/root"
    # From these, dpkg-shlibdeps learns which package and version each library comes with.
    dpkg-deb --control "$package" "$package.control"
    for list in symbols shlibs; do
      [[ ! -f $package.control/$list ]] || cat "$package.control/$list" >>"$work/root/DEBIAN/$list"
    done
  done
  while read -r link; do
    ln -sfn "$sysroot$(readlink "$link")" "$link"
  done < <(find "$work/root/usr/lib" -lname '/*')
  mv "$work/root" "$sysroot"
  rm -rf "$work"
}

meson_list() {
  local items
  printf -v items "'%s', " "$@"
  echo "[${items%, }]"
}

write_cross_file() {
  cat >"$1" <<END
[binaries]
c = $(meson_list "$triplet-gcc" "--sysroot=$sysroot" "${cpu_flags[@]}")
ar = '$triplet-ar'
strip = '$triplet-strip'
pkgconfig = 'pkg-config'
exe_wrapper = $(meson_list "${emulator[@]}")
[properties]
sys_root = '$sysroot'
pkg_config_libdir = $(meson_list "$sysroot/usr/lib/$triplet/pkgconfig" "$sysroot/usr/share/pkgconfig")
[host_machine]
system = 'linux'
cpu_family = '$family'
cpu = '$cpu'
endian = 'little'
END
}

# cross_build [MESON OPTION]...: builds the chosen target in build-TARGET, as a package is built,
# so that one build serves the tests and the package. Sets `sysroot` and `emulator`.
# shellcheck disable=SC2120 # scripts/package gives none
cross_build() {
  local package libraries=(libatomic1 libcmocka-dev) folder=$root/build-$target
  need_packages "${build_packages[@]}" "${toolchain_packages[@]}"
  for package in "${build_packages[@]}"; do
    [[ $package != *-dev ]] || libraries+=("$package")
  done
  sysroot=$cache/$architecture-$(sha256sum <<<"${libraries[*]}" | cut -c1-12)
  emulator=("qemu-$family" -cpu "$cpu" -L "$sysroot")
  [[ -d $sysroot ]] || make_sysroot "${libraries[@]}"

  # A build folder keeps its first cross file, and a new list of libraries has a new one.
  if [[ -f $folder/build.ninja ]] && grep -qsF "$sysroot/" "$folder/meson-private/cmd_line.txt"; then
    (($# == 0)) || quietly meson configure "$folder" "$@"
  else
    rm -rf "$folder"
    write_cross_file "$sysroot/cross.ini"
  fi
  build "build-$target" --cross-file "$sysroot/cross.ini" "${package_options[@]}" \
    --libdir="lib/$triplet" -Doptimization=2 "$@"
}
