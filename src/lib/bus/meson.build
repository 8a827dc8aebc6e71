bus_needs = [support, dependency('libmnl'), dependency('libsocketcan')]
libbus = static_library(
  'bus',
  'bus.c',
  'interface_supervisor.c',
  'can_socket.c',
  'driver_quirks.c',
  'error_state.c',
  'libsocketcan_guards.c',
  'link_control.c',
  'link_setup.c',
  'link_state.c',
  'link_sharing.c',
  'netlink.c',
  'tx_in_flight.c',
  'tx_flow_control.c',
  'tx_warnings.c',
  dependencies: bus_needs,
)
bus = declare_dependency(link_with: libbus, dependencies: bus_needs)
