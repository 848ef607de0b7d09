# Needs no library, and has a unit test.
daemon_sources += files('history.c')

microhttpd = dependency('libmicrohttpd', version: '>= 0.9.71', required: get_option('web'))
if microhttpd.found()
  page = files('page/index.html', 'page/style.css', 'page/icon.svg', 'page/main.js', 'page/dom.js',
               'page/pack.js', 'page/overview.js', 'page/cells.js', 'page/plot.js', 'page/history.js',
               'page/events.js')
  daemon_sources += files('metrics.c', 'output.c', 'routes.c', 'server.c')
  daemon_sources += custom_target('assets.c', input: page, output: 'assets.c', capture: true,
                                  command: [find_program('embed'), '@INPUT@'])
  daemon_libraries += microhttpd
  daemon_args += '-DPACKGATE_WEB'
endif
