# A table of like things is a list in a meson.build. Each row names a source file, and becomes a ROW()
# in a header, from which the C code declares and lists it.
table_template = files('table.h.in')

# From the bottom up: each folder uses only those before it.
subdir('portable')
subdir('firmware')
if builds_firmware
  subdir_done()
endif

headers = [public_headers, include_directories('.')]
libportable = static_library(
  'portable',
  portable_sources,
  include_directories: headers,
  override_options: ['c_std=c99', 'warning_level=3'],
  pic: true,
)
boosted = declare_dependency(link_with: libportable, include_directories: headers)

libservice = static_library(
  'service',
  service_sources,
  dependencies: boosted,
  override_options: ['c_std=c99', 'warning_level=3'],
)
service = declare_dependency(link_with: libservice, dependencies: boosted)

subdir('sim')
subdir('lib')
subdir('boostedctl')
subdir('boostedd')
subdir('gateway')
