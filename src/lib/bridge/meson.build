# Each is NAME.c, which defines NAME_wire. The first is the default.
wires = [
  'native',
  'pyboard',
  'cannelloni',
]
wire_sources = []
rows = '#define WIRES(ROW)'
foreach name : wires
  wire_sources += files(f'@name@.c')
  rows += f' ROW(@name@)'
endforeach
configure_file(input: table_template, output: 'table.h', configuration: {'ROWS': rows})

bridge_sources = wire_sources + files(
  'load_shedding.c',
  'native_capacity.c',
  'native_delay.c',
  'native_flight.c',
  'native_format.c',
  'native_loss.c',
  'native_overflow.c',
  'native_overload.c',
  'native_receiver.c',
  'native_schedule.c',
  'native_sender.c',
  'wire.c',
)
bridge_needs = [support, dependency('libsodium')]
libbridge = static_library('bridge', 'key.c', bridge_sources, dependencies: bridge_needs)
bridge = declare_dependency(link_with: libbridge, dependencies: bridge_needs)
