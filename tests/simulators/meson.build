# Thousands of simulated hours: only optimised code without sanitizers is quick enough.
quick = ['-O2', '-flto', '-fno-sanitize=all']

executable(
  'simulate_pack',
  'pack/cells.c',
  'pack/circuit.c',
  'pack/host_daemon.c',
  'pack/host_firmware.c',
  'pack/host_log.c',
  'pack/main.c',
  'pack/owner.c',
  'pack/rules/1_no_fire.c',
  'pack/rules/2_brakes.c',
  'pack/rules/3_no_surprise.c',
  'pack/rules/4_charging.c',
  'pack/rules/5_truth.c',
  'pack/rules/rules.c',
  'pack/scenario.c',
  'pack/sensors.c',
  'pack/story.c',
  'seeds.c',
  '../../src/sim/chip.c',
  '../../src/sim/flash.c',
  battery_sources,
  service_sources,
  firmware_app_sources,
  include_directories: headers,
  dependencies: cc.find_library('m'),
  # With these, fmin() and fmax() are single instructions. No value here is ever NaN.
  c_args: quick + ['-D_GNU_SOURCE', '-ffinite-math-only', '-fno-signed-zeros', '-ffp-contract=off'],
  link_args: quick,
  build_by_default: not meson.is_cross_build(),
)
