report_needs = [trace, cc.find_library('m')]
libreport = static_library(
  'report',
  'plot.c',
  'ride_print.c',
  'ride_stats.c',
  'series.c',
  'signal_stats.c',
  dependencies: report_needs,
)
report = declare_dependency(link_with: libreport, dependencies: report_needs)
