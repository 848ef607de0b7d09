# Under either system prefix the ini file is in /etc, where the manuals say that it is.
system_prefix = get_option('prefix') in ['/usr', '/usr/local']
config_dir = (system_prefix ? '/etc' : get_option('prefix') / get_option('sysconfdir')) / 'packgate'
daemon_args = ['-DPACKGATE_CONFIG_PATH="@0@"'.format(config_dir / 'packgate.ini')]
daemon_sources = files(
  'log.c', 'store.c',
  'bank/bank.c', 'bank/combine.c', 'bank/inverter.c', 'bank/readings.c', 'bank/sharing.c',
  'bus/bus.c', 'bus/link.c', 'bus/reader.c', 'bus/socket.c',
  'commissioning/diagnosis.c', 'commissioning/host.c', 'commissioning/listener.c', 'commissioning/starter.c',
  'commissioning/survey.c',
  'config/bank_section.c', 'config/config.c', 'config/listen.c', 'config/mqtt_section.c', 'config/pack_section.c',
  'config/small_sections.c',
  'control_socket/requests.c', 'control_socket/server.c', 'control_socket/socket.c',
  'controller/collection.c', 'controller/enforcement.c', 'controller/exchange.c', 'controller/peer.c',
  'controller/requests.c', 'controller/settings_requests.c', 'controller/transaction.c', 'controller/why.c',
  'controller/why_words.c',
  'ctl/client.c', 'ctl/decode.c', 'ctl/doctor.c', 'ctl/events.c', 'ctl/flash.c', 'ctl/flash_bus.c',
  'ctl/flash_request.c', 'ctl/get.c', 'ctl/log_remarks.c', 'ctl/outputs.c', 'ctl/pack_choice.c', 'ctl/reload.c',
  'ctl/scan.c', 'ctl/screen.c', 'ctl/status.c', 'ctl/tables.c', 'ctl/watch.c', 'ctl/why.c',
  'dbus/battery_items.c', 'dbus/bus_item.c', 'dbus/custom_name.c', 'dbus/instance.c', 'dbus/items.c',
  'dbus/output.c',
  'events/event_file.c', 'events/event_log.c', 'events/event_words.c',
  'home_assistant/discovery.c', 'home_assistant/entities.c', 'home_assistant/inventory.c',
  'mqtt/dial.c', 'mqtt/events.c', 'mqtt/link.c', 'mqtt/output.c',
  'pack/controller_source.c', 'pack/controller_view.c', 'pack/derive.c', 'pack/extmodule_source.c',
  'pack/gateway_source.c', 'pack/inverter_sources.c', 'pack/json.c', 'pack/limits.c', 'pack/model.c',
  'pack/readings.c',
  'remote/admit.c', 'remote/command.c', 'remote/remote.c', 'remote/results.c', 'remote/standing.c',
  'service/battery.c', 'service/energy.c', 'service/output.c', 'service/service.c', 'service/tick.c',
  'talkers/balance.c', 'talkers/balance_choice.c', 'talkers/gateway.c', 'talkers/gateway_outputs.c',
  'talkers/gateway_port.c', 'talkers/keep_alive.c', 'talkers/talker.c',
)
daemon_libraries = [
  host_dep,
  dependency('libsystemd', version: '>= 247'),
  dependency('libsocketcan'),
  dependency('libmosquitto'),
  dependency('threads'),
]

# Adds to daemon_sources, daemon_libraries and daemon_args when the "web" feature is on.
subdir('web')

daemon_dep = declare_dependency(
  compile_args: daemon_args,
  dependencies: daemon_libraries,
  link_with: static_library('daemon', daemon_sources, dependencies: daemon_libraries,
                            c_args: strict_args + daemon_args),
)

packgatectl = executable('packgatectl', 'ctl/main.c', dependencies: daemon_dep, c_args: strict_args,
                         install: true)
packgated = executable('packgated', 'main.c', dependencies: daemon_dep, c_args: strict_args, install: true,
                       install_dir: get_option('sbindir'))
