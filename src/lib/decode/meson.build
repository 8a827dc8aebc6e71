decode_needs = [stream]
libdecode = static_library(
  'decode',
  'decoder.c',
  dependencies: decode_needs,
)
decode = declare_dependency(link_with: libdecode, dependencies: decode_needs)
