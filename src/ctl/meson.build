ctl_needs = [replay, report]
ctl_sources = files(
  'client.c',
  'convert.c',
  'dbc.c',
  'decode.c',
  'main.c',
  'progress.c',
  'replay.c',
  'report.c',
  'session.c',
  'status.c',
  'steer.c',
  'traces.c',
)
