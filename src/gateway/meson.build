gateway_needs = [
  battery,
  net,
  settings,
  dependency('libmicrohttpd', version: '>= 0.9.71'),
  dependency('libsodium'),
  dependency('libcurl', version: '>= 7.62').partial_dependency(compile_args: true, includes: true), # see alerts/ntfy.c
  dependency('dl'),
]
gateway_sources = files(
  'batteries.c',
  'battery_members.c',
  'daemon_client.c',
  'identity.c',
  'main.c',
  'options.c',
  'alerts/alert_rules.c',
  'alerts/ntfy.c',
  'alerts/outbox.c',
  'alerts/watcher.c',
  'http/access.c',
  'http/changes.c',
  'http/reply.c',
  'http/routes.c',
  'http/server.c',
  'records/dangers.c',
  'records/records.c',
  'records/records_file.c',
)
subdir('history')
subdir('mqtt')
subdir('page')
