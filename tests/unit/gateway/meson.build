unit_tests += {
  'gateway/alerts/alert_rules': [[battery], files('../../../src/gateway/alerts/alert_rules.c')],
  'gateway/history/archive': [[support, history_needs, dependency('jansson')], archive_sources],
}
