sim_sources = files(
  'board.c',
  'board_profile.c',
  'bootloader.c',
  'cell.c',
  'chip.c',
  'flash.c',
  'pack.c',
  'rehearsal.c',
  'rider.c',
  'world.c',
)
libsim = static_library(
  'sim',
  sim_sources + firmware_app_sources + files('../firmware/boot/boot.c'),
  dependencies: service,
  override_options: ['c_std=c99', 'warning_level=3'],
)
sim = declare_dependency(link_with: libsim, dependencies: service)
