settings_file = get_option('prefix') / get_option('sysconfdir') / 'boostedd/boostedd.conf'
doc_folder = get_option('datadir') / 'doc/boostedd'

install_data(
  'boostedd.conf',
  'bridge-board.conf',
  'bridge-garage.conf',
  'emulate-battery.conf',
  'keep-awake.conf',
  'log-rides.conf',
  'real-pack.conf',
  'replay.conf',
  install_dir: doc_folder / 'examples',
)

# Not install_data(), which would replace what the user has written.
meson.add_install_script(
  'sh',
  '-c',
  '[ -e "$DESTDIR$2" ] || install -D -m 644 "$1" "$DESTDIR$2"',
  'install-settings',
  meson.current_source_dir() / 'boostedd.conf',
  settings_file,
)

foreach program : ['boostedd', 'boostedctl']
  install_data(
    'completion.bash',
    rename: program,
    install_dir: get_option('datadir') / 'bash-completion/completions',
  )
endforeach
