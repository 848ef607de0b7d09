cmocka_dep = dependency('cmocka', required: get_option('tests'))
if not cmocka_dep.found()
  subdir_done()
endif

# A folder of unit/ is named after what its tests link against.
suite_deps = {
  'common': [host_dep],
  'daemon': [get_variable('daemon_dep', host_dep)],
  'firmware': [get_variable('sim_dep', host_dep)],
}

foreach suite, deps : suite_deps
  folder = 'unit' / suite
  helpers = run_command(list_sources, folder, '--', '!', '-name', '*_test.c', check: true).stdout().split()
  helper_library = helpers.length() == 0 ? [] : static_library(suite + '_helpers', helpers,
                                                               dependencies: deps + cmocka_dep)
  foreach source : run_command(list_sources, folder, '--', '-name', '*_test.c', check: true).stdout().split()
    name = suite + '_' + fs.stem(source)
    test(name, executable(name, source, dependencies: deps + cmocka_dep, link_with: helper_library,
                          c_args: '-Wno-unused-parameter'),
         suite: suite, protocol: 'tap', env: { 'CMOCKA_MESSAGE_OUTPUT': 'TAP' }, timeout: 300)
  endforeach
endforeach

foreach folder : ['bench', 'compatibility', 'fuzz', 'scenario', 'update']
  if fs.exists(folder / 'meson.build')
    subdir(folder)
  endif
endforeach
