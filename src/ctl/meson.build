ctl_needs = [replay]
ctl_sources = files(
  'client.c',
  'decode.c',
  'main.c',
  'progress.c',
  'session.c',
  'status.c',
  'steer.c',
  'traces.c',
)
