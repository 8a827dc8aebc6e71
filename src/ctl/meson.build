ctl_needs = [replay, report, bridge]
ctl_sources = files(
  'client.c',
  'convert.c',
  'dbc.c',
  'decode.c',
  'keygen.c',
  'main.c',
  'progress.c',
  'replay.c',
  'report.c',
  'session.c',
  'status.c',
  'steer.c',
  'traces.c',
)
