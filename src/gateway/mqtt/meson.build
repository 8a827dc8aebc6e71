gateway_needs += [dependency('libmosquitto', version: '>= 2.0'), dependency('libcrypto', version: '>= 3.0')]
gateway_sources += files(
  'broker.c',
  'discovery.c',
  'fleet.c',
  'link.c',
  'message_queue.c',
  'mqtt.c',
  'refusals.c',
  'sender.c',
  'state.c',
)
