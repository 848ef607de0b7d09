scdoc = find_program('scdoc', required: get_option('man'))
if not scdoc.found()
  subdir_done()
endif

# It runs during the build, so a cross build needs common/ for the build machine as well.
if meson.is_cross_build()
  add_languages('c', native: true)
  settings_page = executable('settings_page', 'settings_page.c', common_files, c_args: version_arg,
                             include_directories: root_include, native: true)
else
  settings_page = executable('settings_page', 'settings_page.c', dependencies: common_dep, c_args: strict_args)
endif

pages = {
  'packgated.8': 'packgated.8.scd',
  'packgatectl.1': 'packgatectl.1.scd',
  'packgate-sim.1': 'packgate-sim.1.scd',
  'packgate.ini.5': custom_target(input: 'packgate.ini.5.scd.in', output: 'packgate.ini.5.scd',
                                  command: settings_page, feed: true, capture: true),
}
foreach page, source : pages
  custom_target(input: source, output: page, command: scdoc, feed: true, capture: true, install: true,
                install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
endforeach
