bus_needs = [support, dependency('libmnl'), dependency('libsocketcan')]
libbus = static_library(
  'bus',
  'can_interface.c',
  'can_socket.c',
  'driver_quirks.c',
  'error_state.c',
  'libsocketcan_guards.c',
  'link_control.c',
  'link_retry.c',
  'link_setup.c',
  'link_sharing.c',
  'link_state.c',
  'netlink.c',
  'port_hub.c',
  'tx_flow_control.c',
  'tx_in_flight.c',
  'tx_warnings.c',
  dependencies: bus_needs,
)
bus = declare_dependency(link_with: libbus, dependencies: bus_needs)
