packgatectl(1)

# NAME

packgatectl - look at and control packgate's batteries

# SYNOPSIS

*packgatectl* [*-c* _FILE_] [*--json*] _COMMAND_ [_ARGUMENT_...]

# DESCRIPTION

*packgatectl* talks to *packgated*(8) through a socket in its state directory.
Anyone may look. Changing something needs root, or membership of the daemon's
group, *packgate*.

Requests to a controller take turns. One that is still waiting when
*packgatectl* gives up or is interrupted is dropped, unless it is a *stop*.

# COMMANDS

*status* [_PACK_]
	Show the readings and alarms, and the state of the bus and of each output.
	Unknown readings are left out.

*cells* [_PACK_]
	Show every module's cell voltages and temperatures. The lowest cell is marked
	*v*, the highest *^*, and those that are balancing with a star.

*watch* [_PACK_]
	Show the state, readings, limits, faults and a bar for each cell, anew every
	second until Ctrl-C. With *--json*, print a line every second.

*scan* _INTERFACE_ [*--seconds* _N_ | *--log* _LOG_]
	Listen for 3 seconds, or _N_, and print a starting ini file with what was
	found as comments. It needs no daemon, sends no frame and leaves the link as it
	is. *--log* reads a recording of that interface instead. It fails, and gives
	the likely cause, if nothing is heard.

*doctor*
	Check the ini file, the daemon, and each pack's bus, battery, settings and
	outputs. Say what to do about each problem, and fail if there is one.

*why* [_PACK_]
	Say what limits or blocks the pack now, with the numbers, and what would
	clear it.

*events* [_PACK_] [*-n* _COUNT_] [*--readings*]
	List the controller's events, or only the newest _COUNT_. The readings that
	led up to the latest trip are shown; *--readings* shows those of every trip.

*get* [_PACK_] [_KEY_...]
	Read these settings, or all, from the controller. A comment gives what
	*auto* comes to.

*set* [_PACK_] _KEY_ _VALUE_ [_KEY_ _VALUE_...]
	Change settings on the controller, all or none. _KEY_=_VALUE_ works too. A
	key that the ini file enforces must be changed there.

*dump* [_PACK_]
	Print every setting of the controller as a section for the ini file.

*reset-fault* [_PACK_]
	Clear the latched faults whose cause has gone. It fails if one stays.

*stop* [_PACK_], *start* [_PACK_]
	Unload and disconnect the pack, or let it connect again. A stop outlives a
	restart of the controller, but is no means of isolation. No remote command
	ends this stop.

*outputs* [_PACK_] _LIST_
	Switch these outputs of a Battery Gateway on and the others off, and wait until
	it reports them so. _LIST_ is of 1, 2 and 3, as in *1,3*, or is *none*.

*reload*
	Make the daemon read its ini file again. If that has errors, print them; the
	daemon then keeps the old configuration.

*decode* [*--bus* _NAME_] [*--dialect* _NAME_] [*--pack* _NAME_] _LOG_
	Show the last values in a CAN log, with no daemon. It reads candump's log and
	screen output, bare frames, SavvyCAN CSV, Vector ASC and PCAN TRC. *--bus* picks
	one of the log's buses, *--dialect* overrides detection, and *--pack* reads the
	frames as that section of the ini file says.

*flash* [_PACK_ | *--interface* _NAME_] [*--node* _ID_] _FILE_.hex
	Update a controller's firmware over CAN, with or without a daemon. The bus is
	that of the pack in the ini file, or _NAME_: a SocketCAN interface or
	*unix:*_PATH_. If it has several controllers, *--node* chooses one by its unique
	ID. An image for another board, a damaged one, and a pack whose contactors are
	closed are refused. Settings, state of charge and events are kept. After an
	interruption the controller stays open: run the command again.

*flash* [_PACK_ | *--interface* _NAME_] *--list*
	List the controllers on the bus, with their unique IDs and boards.

# OPTIONS

Options may stand before or after the command.

*-c*, *--config* _FILE_
	The daemon's ini file, which names its state directory. The default is
	_/etc/packgate/packgate.ini_.

*-j*, *--json*
	Print one line of JSON in place of tables. Unknown is *null*.

*-h*, *--help*
	List the commands.

*-V*, *--version*
	Show the version.

# EXIT STATUS

0 on success, 1 on failure, 2 for wrong usage or configuration.

# SEE ALSO

*packgated*(8), *packgate.ini*(5)
