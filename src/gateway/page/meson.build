gateway_sources += custom_target(
  input: [
    'index.html',
    'token.html',
    'page.css',
    'api.js',
    'battery.js',
    'controls.js',
    'fleet.js',
    'links.js',
    'page.js',
    'plot.js',
    'show.js',
  ],
  output: 'page_files.inc',
  command: ['sh', files('embed.sh'), '@INPUT@'],
  capture: true,
)
gateway_sources += files('page.c')
gateway_needs += declare_dependency(include_directories: '.')
