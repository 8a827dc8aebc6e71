if get_option('fuzzers')
  subdir('fuzz')
endif

cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

libcheck = static_library('check', 'unit/check.c', 'unit/rig.c', dependencies: [boosted, cmocka])
check = declare_dependency(link_with: libcheck, include_directories: 'unit', dependencies: [boosted, cmocka])

stand_in = include_directories('firmware/xc')
libdspic_port = static_library(
  'dspic_port',
  firmware_port_sources + files('firmware/chip_flash.c', 'firmware/chip_model.c', 'firmware/chip_serial.c'),
  include_directories: [stand_in, 'firmware'],
  dependencies: check,
)
dspic_port = declare_dependency(link_whole: libdspic_port, include_directories: [stand_in, 'firmware'])
# Compiled only so that the compiler and the linters see them.
static_library(
  'firmware_main',
  firmware_main_sources + bootloader_main_sources,
  c_args: firmware_defines + ['-Wno-unknown-pragmas'],
  include_directories: stand_in,
  dependencies: boosted,
)
executable('scripted_ride', 'firmware/scripted_ride.c', 'firmware/host_output.c', dependencies: sim)

update_bench = declare_dependency(
  sources: 'unit/portable/service/update/bench.c',
  dependencies: [sim, dependency('libcrypto')],
)

# Each row is unit/FOLDER/test_NAME.c, for what is in src/FOLDER: what it links, and its other sources.
unit_tests = {}
subdir('unit/boostedctl')
subdir('unit/boostedd')
subdir('unit/firmware')
subdir('unit/gateway')
subdir('unit/lib')
subdir('unit/portable')
fs = import('fs')
foreach path, needs : unit_tests
  name = fs.name(path)
  source = 'unit' / fs.parent(path) / 'test_' + name + '.c'
  program = executable('test_' + name, source, needs.get(1, []), dependencies: [check, needs[0]])
  test(name, program, suite: 'unit', timeout: 600)
endforeach

subdir('simulators')

# Sixty days are over a billion frames: only optimised code without sanitizers is quick enough.
drift = executable(
  'test_drift',
  'unit/portable/profiles/test_drift.c',
  'unit/check.c',
  portable_sources,
  include_directories: [headers, 'unit'],
  dependencies: cmocka,
  c_args: ['-O3', '-flto', '-fno-sanitize=all'],
  link_args: ['-O3', '-flto', '-fno-sanitize=all'],
  build_by_default: not meson.is_cross_build(), # under an emulator it is too slow to run
)
test('drift', drift, suite: 'long', timeout: 900)

shared_module('ticker', '../docs/examples/ticker.c', name_prefix: '', link_with: libboosted, include_directories: public_headers)
