bus_needs = [support, dependency('libmnl'), dependency('libsocketcan')]
libbus = static_library(
  'bus',
  'bus.c',
  'can_interface.c',
  'can_socket.c',
  'controller.c',
  'driver.c',
  'in_flight.c',
  'libsocketcan_guards.c',
  'link.c',
  'link_control.c',
  'link_users.c',
  'netlink.c',
  'setup.c',
  'tx_log.c',
  'tx_queue.c',
  dependencies: bus_needs,
)
bus = declare_dependency(link_with: libbus, dependencies: bus_needs)
