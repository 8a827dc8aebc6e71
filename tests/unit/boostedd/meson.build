unit_tests += {
  'boostedd/packs/state_file': [[service, support], files('../../../src/boostedd/packs/state_file.c')],
}
