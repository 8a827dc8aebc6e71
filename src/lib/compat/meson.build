# The installed library: the portable code, and the adapters that keep its released structs working.
# No program of ours links it.
libcompat = static_library(
  'compat',
  'allowance.c',
  'bms.c',
  'faults.c',
  'gauge.c',
  'guard.c',
  'private_state.c',
  include_directories: headers,
  pic: true,
)
compat = declare_dependency(link_with: libcompat, dependencies: [boosted, dependency('threads')])

exports = files('libboosted.map')
libboosted = shared_library(
  'boosted',
  link_whole: [libcompat, libportable],
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libboosted.map',
  link_depends: exports,
  dependencies: dependency('threads'),
  version: meson.project_version(),
  soversion: 0,
  install: true,
)
custom_target(
  output: 'libboosted.a',
  input: [exports, libcompat, libportable],
  command: [find_program('make_archive.sh'), '@OUTPUT@', '@INPUT@', cc.cmd_array()],
  build_by_default: true,
  install: true,
  install_dir: get_option('libdir'),
  install_mode: 'rw-r--r--',
)

install_subdir(meson.project_source_root() / 'include/boosted', install_dir: get_option('includedir'))
import('pkgconfig').generate(libboosted, description: 'The Boosted CAN protocol, emulators and pack logic')
