unicorn_dep = dependency('unicorn', version: '>= 2.0.1', required: get_option('emulator'))
if unicorn_dep.found()
  sim_sources += files(run_command(list_sources, '.', check: true).stdout().split())
  sim_libraries += unicorn_dep
  sim_args += '-DHAVE_EMULATOR'
endif
