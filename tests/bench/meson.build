executable('packgate-bench-send', 'send.c', dependencies: daemon_dep, c_args: strict_args)
executable('packgate-bench-read', 'read.c', c_args: strict_args)
