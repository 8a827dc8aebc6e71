stream_needs = [support, dependency('zlib')]
libstream = static_library(
  'stream',
  'input.c',
  'text_output.c',
  'unwrap.c',
  dependencies: stream_needs,
)
stream = declare_dependency(link_with: libstream, dependencies: stream_needs)
