history_needs = [dependency('sqlite3', version: '>= 3.25')]
archive_sources = files('archive.c', 'archive_file.c', 'reading.c')
gateway_needs += history_needs
gateway_sources += archive_sources + files('history.c')
