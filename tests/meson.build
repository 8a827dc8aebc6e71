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
dspic_port = declare_dependency(
  sources: firmware_port_sources + files('firmware/chip_flash.c', 'firmware/chip_model.c', 'firmware/chip_serial.c'),
  include_directories: [stand_in, 'firmware'],
)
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

# Each is unit/FOLDER/test_NAME.c, for what is in src/FOLDER: what it links, and its other sources.
unit_tests = {
  'boostedctl/doctor/doctor': [bus, '../src/boostedctl/doctor/diagnosis.c'],
  'boostedctl/firmware/image_file': [[service, support], '../src/boostedctl/firmware/image_file.c'],
  'boostedctl/firmware/sending': [
    [update_bench, support],
    files('../src/boostedctl/firmware/update.c', '../src/boostedctl/firmware/image_file.c', '../src/boostedctl/traces/progress.c'),
  ],
  'boostedctl/sniff/sniff': [
    [dbc, trace, dependency('ncursesw')],
    files(
      '../src/boostedctl/sniff/model.c',
      '../src/boostedctl/sniff/view.c',
      '../src/boostedctl/sniff/words.c',
      '../src/boostedctl/terminal.c',
    ),
  ],
  'firmware/app/firmware': [sim],
  'firmware/app/lights': [sim],
  'firmware/app/service': [[sim, dependency('libcrypto')], 'unit/firmware/app/visitor.c'],
  'firmware/boot/boot': [update_bench],
  'firmware/dspic/bootloader': [[dspic_port, sim], bootloader_port_sources],
  'firmware/dspic/flash': [[dspic_port, sim]],
  'firmware/dspic/port': [[dspic_port, sim]],
  'firmware/dspic/serial': [[dspic_port, sim]],
  'lib/battery/cell_list': [battery],
  'lib/battery/battery_state': [battery],
  'lib/battery/trend': [battery],
  'gateway/history/archive': [[support, history_needs, dependency('jansson')], archive_sources],
  'lib/bridge/bridge_formats': [bridge],
  'lib/bridge/bridge_link': [bridge, 'unit/lib/bridge/network.c'],
  'lib/bridge/hard_links': [bridge, 'unit/lib/bridge/network.c'],
  'lib/support/support': [support],
  'lib/trace/trace': [trace],
  'portable/bms/bms': [sim],
  'portable/bms/bq769x0': [sim],
  'portable/bms/gauge': [[sim, cc.find_library('m')], 'unit/portable/bms/cell_rides.c'],
  'portable/bms/guard': [sim],
  'portable/core/core': [boosted],
  'portable/profiles/console': [boosted],
  'portable/profiles/esc': [boosted],
  'portable/profiles/srb': [boosted],
  'portable/profiles/xrb': [boosted],
  'portable/protocol/codec': [boosted],
  'portable/service/log': [sim],
  'portable/service/store': [sim],
  'portable/service/transport/isotp': [service],
  'portable/service/transport/ssp': [service],
  'portable/service/update/update': [update_bench],
}
fs = import('fs')
foreach path, needs : unit_tests
  name = fs.name(path)
  source = 'unit' / fs.parent(path) / 'test_' + name + '.c'
  program = executable('test_' + name, source, needs.get(1, []), dependencies: [check, needs[0]])
  test(name, program, suite: 'unit', timeout: 600)
endforeach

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
)
test('drift', drift, suite: 'long', timeout: 900)

shared_module('ticker', '../docs/examples/ticker.c', name_prefix: '', dependencies: boosted)
