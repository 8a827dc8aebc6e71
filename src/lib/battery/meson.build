battery_needs = [trace, cc.find_library('m')]
libbattery = static_library(
  'battery',
  'battery_state.c',
  'cell_list.c',
  'console.c',
  'console_job.c',
  'description.c',
  'health.c',
  'trend.c',
  'verdict.c',
  'warning_signs.c',
  dependencies: battery_needs,
)
battery = declare_dependency(link_with: libbattery, dependencies: battery_needs)
