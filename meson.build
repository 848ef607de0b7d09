project('packgate', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=c11', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'],
)

fs = import('fs')
cc = meson.get_compiler('c')
strict_args = ['-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla']
version_arg = '-DPACKGATE_VERSION="@0@"'.format(meson.project_version())
add_project_arguments('-D_GNU_SOURCE', version_arg, language: 'c')
# Without this, time_t ends in 2038 on a 32-bit Pi or GX.
if host_machine.cpu_family() in ['arm', 'x86']
  add_project_arguments('-D_TIME_BITS=64', language: 'c')
endif
root_include = include_directories('.')
math_dep = cc.find_library('m', required: false)

subdir('common')
subdir('firmware')
subdir('daemon')
subdir('etc')
subdir('systemd')
subdir('man')
subdir('tests')
