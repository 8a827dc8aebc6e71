replay_needs = [bus, trace]
libreplay = static_library(
  'replay',
  'feed.c',
  'options.c',
  'player.c',
  'precise_timer.c',
  dependencies: replay_needs,
)
replay = declare_dependency(link_with: libreplay, dependencies: replay_needs)
