unit_tests += {
  'gateway/history/archive': [[support, history_needs, dependency('jansson')], archive_sources],
}
