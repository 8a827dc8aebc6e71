gateway_needs += dependency('libmosquitto', version: '>= 2.0')
gateway_sources += files('broker.c', 'discovery.c', 'fleet.c', 'link.c', 'message_queue.c', 'mqtt.c')
