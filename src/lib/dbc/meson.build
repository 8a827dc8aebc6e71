dbc_needs = [stream]
libdbc = static_library(
  'dbc',
  'dbc.c',
  'load.c',
  'parse.c',
  'tokens.c',
  'values.c',
  dependencies: dbc_needs,
)
dbc = declare_dependency(link_with: libdbc, dependencies: dbc_needs)
