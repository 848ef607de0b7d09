# A folder is named after what its tests link against. Test NAME is the file NAME_test.c.
suites = {
  'common': {
    'dependency': host_dep,
    'helpers': [],
    'tests': [
      'can_log', 'crc', 'dbc', 'extmodule_frames', 'gateway_frames', 'inverter_sender', 'link', 'settings',
      'text_file', 'text',
    ],
  },
  'daemon': {
    'dependency': daemon_dep,
    'helpers': ['pack_rig.c'],
    'tests': [
      'bank', 'control_server',
      'controller_event_log', 'controller_exchange', 'controller_source', 'dbus_instance', 'diagnosis',
      'gateway_port', 'history', 'pack_dialects', 'pack_gateway', 'pack_model', 'tick',
      'bus', 'dbus_items', 'log',
    ],
  },
  'firmware': {
    'dependency': sim_dep,
    'helpers': ['boot_bench.c', 'core_bench.c', 'soc_bench.c'],
    'tests': [
      'boot', 'calendar', 'chain_frames', 'chain_switching', 'chargers', 'core_charging', 'core_contactors',
      'core_demand', 'core_hazards', 'core_limits', 'core_precharge', 'core_protection', 'core_step',
      'core_summary', 'current', 'native_hal', 'plan', 'relays', 'resistance', 'smartbms', 'soc_long',
      'soc', 'state_store', 'store', 'tesla',
    ],
  },
}

foreach suite, parts : suites
  deps = [parts['dependency'], cmocka_dep]
  helpers = []
  foreach helper : parts['helpers']
    helpers += suite / helper
  endforeach
  helper_library = helpers.length() == 0 ? [] : static_library(suite + '_helpers', helpers, dependencies: deps)
  foreach part : parts['tests']
    name = '@0@_@1@_test'.format(suite, part)
    program = executable(name, suite / part + '_test.c', dependencies: deps, link_with: helper_library,
                         c_args: '-Wno-unused-parameter')
    test(name, program, suite: suite, protocol: 'tap', env: { 'CMOCKA_MESSAGE_OUTPUT': 'TAP' }, timeout: 300)
  endforeach
endforeach
