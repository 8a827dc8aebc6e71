settings_needs = [support]
libsettings = static_library(
  'settings',
  'options.c',
  'value.c',
  dependencies: settings_needs,
)
settings = declare_dependency(link_with: libsettings, dependencies: settings_needs)
