gateway_needs = [
  net,
  settings,
  dependency('libmicrohttpd', version: '>= 0.9.71'),
  dependency('libsodium'),
]
gateway_sources = files(
  'batteries.c',
  'battery_members.c',
  'daemon_client.c',
  'main.c',
  'options.c',
  'http/access.c',
  'http/reply.c',
  'http/routes.c',
  'http/server.c',
)
subdir('history')
subdir('mqtt')
subdir('page')
