manager_needs = [settings]
libmanager = static_library(
  'manager',
  'config.c',
  dependencies: manager_needs,
)
manager = declare_dependency(link_with: libmanager, dependencies: manager_needs)
