unit_tests += {
  'firmware/app/firmware': [sim],
  'firmware/app/lights': [sim],
  'firmware/app/power': [[sim, dependency('libcrypto')], files('app/service_client.c')],
  'firmware/app/service': [[sim, dependency('libcrypto')], files('app/service_client.c')],
  'firmware/app/trial': [update_bench],
  'firmware/boot/boot': [update_bench],
  'firmware/dspic/bootloader': [[dspic_port, sim], bootloader_port_sources],
  'firmware/dspic/flash': [[dspic_port, sim]],
  'firmware/dspic/port': [[dspic_port, sim]],
  'firmware/dspic/serial': [[dspic_port, sim]],
}
