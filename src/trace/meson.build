trace_needs = [support, dependency('zlib')]
libtrace = static_library(
  'trace',
  'candump.c',
  'decoded_text.c',
  'decoder.c',
  'input.c',
  'reader.c',
  'scan.c',
  'unwrap.c',
  'writer.c',
  dependencies: trace_needs,
)
trace = declare_dependency(link_with: libtrace, dependencies: trace_needs)
