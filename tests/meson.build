if get_option('fuzzers')
  subdir('fuzz')
endif

cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

libcheck = static_library('check', 'unit/check.c', 'unit/rig.c', dependencies: [boosted, cmocka])
check = declare_dependency(link_with: libcheck, dependencies: [boosted, cmocka])

cell_rides = declare_dependency(
  sources: 'unit/cell_rides.c',
  include_directories: 'unit',
  dependencies: cc.find_library('m'),
)
executable('bench_gauge', 'bench/gauge.c', dependencies: [check, cell_rides])

unit_tests = {
  'bridge_formats': [bridge],
  'bridge_link': [bridge, declare_dependency(sources: 'unit/network.c')],
  'bms': [sim],
  'bq769x0': [sim],
  'cell_list': [trace, declare_dependency(sources: '../src/ctl/cell_list.c')],
  'codec': [],
  'console': [],
  'core': [],
  'doctor': [doctor],
  'esc': [],
  
  'gauge': [cell_rides],
  'guard': [sim],
  'srb': [],
  'support': [support],
  'trace': [trace],
  'xrb': [],
}
foreach name, needs : unit_tests
  program = executable('test_' + name, 'unit/test_' + name + '.c', dependencies: [check] + needs)
  test(name, program, suite: 'unit', timeout: 600)
endforeach

# Sixty days are over a billion frames: only optimised code without sanitizers is quick enough.
drift = executable(
  'test_drift',
  'unit/test_drift.c',
  'unit/check.c',
  portable_sources,
  include_directories: public_headers,
  dependencies: cmocka,
  c_args: ['-O3', '-flto', '-fno-sanitize=all'],
  link_args: ['-O3', '-flto', '-fno-sanitize=all'],
)
test('drift', drift, suite: 'long', timeout: 900)

shared_module('ticker', '../docs/examples/ticker.c', name_prefix: '', dependencies: boosted)
