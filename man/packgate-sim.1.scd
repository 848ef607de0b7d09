packgate-sim(1)

# NAME

packgate-sim - run packgate's firmware against a simulated pack

# SYNOPSIS

*packgate-sim* *-c* _FILE_ *--scenario* _FILE_

*packgate-sim* *-c* _FILE_ *--listen* _PATH_ | *--interface* _NAME_

*packgate-sim* *-c* _FILE_ *--replay* _LOG_ | *--cell-log* _CSV_ | *--events*

# DESCRIPTION

*packgate-sim* runs the controller's firmware with simulated cells, contactors,
sensors and chargers, and prints what it does as one JSON object a line. It
reads the same ini file as *packgated*(8).

# OPTIONS

*-c*, *--config* _FILE_
	The ini file, with a [settings.PACK] section and optionally [sim].

*--pack* _NAME_
	Which pack of that file. The default is the first.

*--scenario* _FILE_
	Play these events, one a line after its time in ms. Alone, it runs in
	virtual time.

*--events*
	List the events that a scenario may hold.

*--listen* _PATH_
	Run in real time, and offer the bus at unix:_PATH_. Events are also read
	from standard input.

*--interface* _NAME_
	The same on a SocketCAN interface. An inverter on that bus would obey the
	simulated pack, so never use one with real equipment on it.

*--speed* _FACTOR_
	In real time, run this much faster.

*--console* _PATH_
	In real time, make _PATH_ a link to the console's terminal.

*--image* _HEX_
	Run this firmware image on the emulated MCU.

*--trace* *all*|*events*|*off*
	What to print. *events* leaves out the CAN frames.

*--replay* _LOG_
	Feed recorded module traffic to the driver, and print the modules.

*--cell-log* _CSV_
	Feed one cell's log to the estimator, and print its state of charge.

*--initial-soc* _PERCENT_
	With *--cell-log*, the estimator's first guess.

*-h*, *--help*, *--version*
	Show the options, or the version.

# EXIT STATUS

0 on success, 1 on failure, 2 for wrong usage or configuration.

# SEE ALSO

*packgated*(8), *packgate.ini*(5)
