battery_needs = [trace, cc.find_library('m')]
libbattery = static_library(
  'battery',
  'cell_list.c',
  'console.c',
  'description.c',
  'battery_state.c',
  'trend.c',
  'verdict.c',
  dependencies: battery_needs,
)
battery = declare_dependency(link_with: libbattery, dependencies: battery_needs)
