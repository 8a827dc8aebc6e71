ctl_needs = [battery, bridge, dbc, manager, replay, report, sim, dependency('libcrypto', version: '>= 3.0'), dependency('ncursesw')]
ctl_sources = files(
  'json_line.c',
  'main.c',
  'session.c',
  'terminal.c',
  'wrap.c',
  'battery/service_tool.c',
  'battery/show.c',
  'battery/unlock.c',
  'battery/watch.c',
  'daemon/client.c',
  'daemon/top_view.c',
  'doctor/diagnosis.c',
  'doctor/facts.c',
  'doctor/wifi.c',
  'firmware/changes.c',
  'firmware/channel_can.c',
  'firmware/channel_serial.c',
  'firmware/connection.c',
  'firmware/dump.c',
  'firmware/image_file.c',
  'firmware/info.c',
  'firmware/owner_key.c',
  'firmware/readings.c',
  'firmware/records.c',
  'firmware/refusal.c',
  'firmware/report.c',
  'firmware/settings.c',
  'firmware/update.c',
  'rehearse/recording.c',
  'rehearse/summary.c',
  'sniff/model.c',
  'sniff/summary.c',
  'sniff/view.c',
  'sniff/words.c',
  'traces/dbc_flag.c',
  'traces/listen.c',
  'traces/progress.c',
  'traces/source.c',
  'traces/traces.c',
)

# In the order of the help. Each file defines NAME_command.
commands = {
  'decode': 'traces/decode.c',
  'sniff': 'sniff/sniff.c',
  'convert': 'traces/convert.c',
  'replay': 'traces/replay.c',
  'report': 'traces/report.c',
  'dbc': 'traces/dbc.c',
  'keygen': 'daemon/keygen.c',
  'status': 'daemon/status.c',
  'top': 'daemon/top.c',
  'set': 'daemon/steer.c',
  'press': 'daemon/steer.c',
  'faults': 'daemon/faults.c',
  'rehearse': 'rehearse/rehearse.c',
  'battery': 'battery/battery.c',
  'firmware': 'firmware/firmware.c',
  'doctor': 'doctor/doctor.c',
}
rows = ''
foreach name, file : commands
  ctl_sources += files(file)
  rows += f' ROW(@name@)'
endforeach
configure_file(input: table_template, output: 'table.h', configuration: {'ROWS': '#define COMMANDS(ROW)' + rows})
