daemon_needs = [
  battery,
  bridge,
  manager,
  net,
  replay,
  settings,
  sim,
  socketcand,
  cc.find_library('i2c', has_headers: 'i2c/smbus.h'),
  dependency('dl'),
  dependency('libsystemd'),
]
daemon_sources = files(
  'daemon.c',
  'help.c',
  'main.c',
  'realtime.c',
  'reloader.c',
  'lifecycle.c',
  'supervisor.c',
  'control/commands.c',
  'control/control.c',
  'control/json.c',
  'control/battery_monitor.c',
  'control/status.c',
  'packs/bq_thread.c',
  'packs/charger_pin.c',
  'packs/i2c_device.c',
  'packs/manager_status.c',
  'packs/source.c',
  'packs/state_file.c',
  'packs/state_saver.c',
  'pins/gpio_line.c',
  'pins/led.c',
  'pins/power_switch.c',
  'pins/value_file.c',
  'profiles/bridge_config.c',
  'profiles/bridge_notices.c',
  'profiles/flash_file.c',
  'profiles/log_series.c',
  'profiles/log_sink.c',
  'profiles/portable.c',
  'profiles/pty_link.c',
  'profiles/registry.c',
  'profiles/socketcand_beacon.c',
  'profiles/socketcand_client.c',
  'settings/file.c',
  'settings/load.c',
  'settings/option.c',
  'settings/section.c',
  'settings/settings.c',
)

# Each is profiles/NAME.c, which defines NAME_type.
linux_profiles = [
  'beams',
  'logger',
  'replay',
  'bridge',
  'socketcand',
  'firmware',
]
# Each is packs/NAME.c, which defines NAME_pack_source. The first is the default.
pack_sources = [
  'fixed',
  'sim',
  'feed',
  'bq769x0',
]

rows = '#define PORTABLE_PROFILES(ROW)'
foreach name, _ : portable_profiles
  rows += name in linux_profiles ? '' : f' ROW(@name@)'
endforeach
rows += '\n#define LINUX_PROFILES(ROW)'
foreach name : linux_profiles
  daemon_sources += files(f'profiles/@name@.c')
  rows += f' ROW(@name@)'
endforeach
rows += '\n#define PACK_SOURCES(ROW)'
foreach name : pack_sources
  daemon_sources += files(f'packs/@name@.c')
  rows += f' ROW(@name@)'
endforeach
configure_file(input: table_template, output: 'table.h', configuration: {'ROWS': rows})
