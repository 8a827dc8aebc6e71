firmware_app_sources = files(
  'app/can_profile.c',
  'app/display.c',
  'app/firmware.c',
  'app/gestures.c',
  'app/inputs.c',
  'app/lights.c',
  'app/output.c',
  'app/service_host.c',
  'app/service_links.c',
  'app/tlc59108.c',
  'app/uart_log.c',
)
boot_sources = files(
  '../portable/service/crypto/crc32.c',
  '../portable/service/crypto/rsa.c',
  '../portable/service/crypto/sha256.c',
  '../portable/service/storage/pages.c',
  '../portable/service/storage/store.c',
  '../portable/service/update/image.c',
  '../portable/service/update/image_check.c',
  '../portable/service/update/journal.c',
  'boot/boot.c',
)
firmware_port_sources = files(
  'dspic/adc.c',
  'dspic/can.c',
  'dspic/clock.c',
  'dspic/clock_tick.c',
  'dspic/core.c',
  'dspic/flash.c',
  'dspic/i2c.c',
  'dspic/pins.c',
  'dspic/port.c',
  'dspic/reset.c',
  'dspic/spi.c',
  'dspic/traps.c',
  'dspic/uart.c',
)
firmware_main_sources = files('dspic/main.c')
bootloader_port_sources = files('dspic/bootloader/start.c')
bootloader_main_sources = files('dspic/bootloader/config_words.c', 'dspic/bootloader/main.c')

thermistor_bits = 0
foreach input, bit : {'1': 1, '2': 2, '3': 4}
  thermistor_bits += input in get_option('firmware_thermistors') ? bit : 0
endforeach
if thermistor_bits == 0
  error('firmware_thermistors is empty; the cells need at least one')
endif
firmware_defines = [
  '-DFIRMWARE_WITH_BATTERY=FIRMWARE_' + get_option('firmware_battery').to_upper(),
  '-DFIRMWARE_WITH_SERIAL=@0@UL'.format(get_option('firmware_serial')),
  '-DFIRMWARE_WITH_THERMISTORS=@0@'.format(thermistor_bits),
  '-DFIRMWARE_WITH_FET_SENSORS=@0@'.format(get_option('firmware_fet_sensors').to_int()),
  '-DFIRMWARE_WITH_TIMING=@0@_timing'.format(get_option('firmware_clock')),
]

if not builds_firmware
  subdir_done()
endif

device_pack = get_option('firmware_device_pack')
device_flags = device_pack == '' ? [] : ['-mdfp=' + device_pack / 'xc16']
version = meson.project_version().split('.')
version_symbols = '-Wa,--defsym=VERSION_MAJOR=@0@,--defsym=VERSION_MINOR=@1@,--defsym=VERSION_PATCH=@2@'

firmware_programs = {
  'bootloader': {
    'script': 'dspic/bootloader/bootloader.ld',
    'sources': [
      boot_sources,
      bootloader_port_sources,
      bootloader_main_sources,
      files('dspic/bootloader/vectors.s', 'dspic/clock.c', 'dspic/flash.c', 'dspic/reset.c'),
    ],
  },
  'boostedd-update': {
    'script': 'dspic/application.ld',
    'sources': [
      battery_sources,
      service_sources,
      firmware_app_sources,
      firmware_port_sources,
      firmware_main_sources,
      files('dspic/image_head.s'),
    ],
  },
}
hex_files = []
foreach name, inputs : firmware_programs
  # One command, as Microchip's manual has it, rather than meson's own idea of this compiler.
  elf = custom_target(
    output: name + '.elf',
    input: inputs['sources'],
    command: [
      find_program('xc16-gcc'),
      '-mcpu=' + host_machine.cpu(),
      '-omf=elf',
      device_flags,
      '-std=gnu99',
      '-O1',
      '-Wall',
      '-mlarge-code',
      '-mlarge-data',
      '-mno-eds-warn', # with --local-stack, a plain pointer does reach every local
      '-I' + meson.project_source_root() / 'include',
      '-I' + meson.project_source_root() / 'src',
      firmware_defines,
      version_symbols.format(version[0], version[1], version[2]),
      '-o',
      '@OUTPUT@',
      '@INPUT@',
      '-Wl,--script=' + meson.current_source_dir() / inputs['script'],
      '-Wl,--script=' + meson.current_source_dir() / 'dspic/registers.ld',
      '-Wl,--no-ivt,--no-isr,--local-stack,--report-mem', # the vectors are our own
    ],
    build_always_stale: true,
    console: true,
  )
  hex_files += custom_target(
    output: name + '.hex',
    input: elf,
    command: [find_program('xc16-bin2hex'), '@INPUT@', '-a', '-omf=elf', device_flags],
  )
endforeach

if get_option('firmware_owner_key') != ''
  # Each build draws a new identity, so that two packs never give the same challenge.
  hex_files += custom_target(
    output: 'first-store.hex',
    command: [
      find_program('first_store.py'),
      meson.project_source_root() / get_option('firmware_owner_key'),
    ],
    capture: true,
    build_always_stale: true,
  )
endif

# For the first flash, with a programmer. Later ones need only boostedd-update.hex.
custom_target(
  output: 'boostedd-firmware.hex',
  input: hex_files,
  command: [find_program('join_hex.py'), '@INPUT@'],
  capture: true,
  build_by_default: true,
)
