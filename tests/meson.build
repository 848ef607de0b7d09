cmocka_dep = dependency('cmocka', required: get_option('tests'))
if not cmocka_dep.found()
  subdir_done()
endif

subdir('unit')
subdir('bench')
subdir('compatibility')
subdir('fuzz')
subdir('scenario')
subdir('update')
