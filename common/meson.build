# Names, not files, because the images are built from them too.
common_sources = [
  'chemistry.c', 'choice.c', 'crc.c', 'fault_help.c', 'faults.c', 'roles.c', 'telemetry.c', 'text.c',
  'text_format.c',
  'extmodule/frames.c',
  'gateway/command.c', 'gateway/frames.c', 'gateway/read.c', 'gateway/receiver.c',
  'inverter/byd_receiver.c', 'inverter/byd_sender.c', 'inverter/dialect.c', 'inverter/lv_alarms.c',
  'inverter/lv_details.c', 'inverter/lv_receiver.c', 'inverter/lv_sender.c', 'inverter/lv_values.c',
  'inverter/pylon_hv_receiver.c', 'inverter/pylon_hv_sender.c', 'inverter/pylontech_sender.c', 'inverter/sender.c',
  'inverter/sma_sender.c', 'inverter/victron_sender.c',
  'link/event.c', 'link/protocol.c', 'link/status.c',
  'settings/check.c', 'settings/help.c', 'settings/resolve.c', 'settings/table.c', 'settings/words.c',
  'update/image.c', 'update/protocol.c',
]
common_files = files(common_sources)
common_dep = declare_dependency(
  include_directories: root_include,
  link_with: static_library('common', common_files, include_directories: root_include, c_args: strict_args),
)

# The file readers that the daemon and the simulator share. These never run on a controller.
host_sources = files(
  'host/can_log.c', 'host/can_log_candump.c', 'host/can_log_csv.c', 'host/can_log_trace.c', 'host/hex.c',
  'host/ini_file.c', 'host/ini_keys.c', 'host/ini_read.c', 'host/ini_settings.c', 'host/suggest.c',
  'host/text_file.c', 'host/update_file.c', 'host/update_sender.c', 'host/utf8.c',
)
host_libraries = [common_dep, dependency('inih'), dependency('libcjson'), math_dep]
host_dep = declare_dependency(
  dependencies: host_libraries,
  link_with: static_library('host', host_sources, dependencies: host_libraries, c_args: strict_args),
)
