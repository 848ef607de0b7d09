executable('packgate-tables', 'tables.c', dependencies: [daemon_dep, sim_dep], c_args: strict_args)
executable('packgate-store', 'store.c', dependencies: sim_dep, c_args: strict_args)
