settings_needs = [stream, dependency('libconfig')]
libsettings = static_library(
  'settings',
  'arena.c',
  'file.c',
  'flat.c',
  'group.c',
  'options.c',
  'text.c',
  'value.c',
  dependencies: settings_needs,
)
settings = declare_dependency(link_with: libsettings, dependencies: settings_needs)
