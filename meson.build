project(
  'boostedd',
  version: '0.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'],
)

builds_firmware = meson.is_cross_build() and host_machine.cpu_family() == 'dspic'
if builds_firmware
  subdir('src')
  subdir_done()
endif

add_languages('c', native: false)
cc = meson.get_compiler('c')
add_project_arguments(
  cc.get_supported_arguments(
    '-Wconversion',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wmissing-prototypes',
    '-Wvla',
    '-Wundef',
    '-Wformat=2',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

public_headers = include_directories('include')
subdir('src')

# Here, so that they land at the top of the build folder.
executable('boostedd', daemon_sources, dependencies: daemon_needs, install: true)
executable('boostedctl', ctl_sources, dependencies: ctl_needs, install: true)
executable('boosted-gateway', gateway_sources, dependencies: gateway_needs, install: true)

subdir('conf')
subdir('systemd')
subdir('docs')
install_data('LICENSE', rename: 'copyright', install_dir: doc_folder)
subdir('tests')
