packgatectl(1)

# NAME

packgatectl - look at and control packgate's batteries

# SYNOPSIS

*packgatectl* [*-c* _FILE_] [*--json*] _COMMAND_ [_ARGUMENT_...]

# DESCRIPTION

*packgatectl* talks to *packgated*(8) through a socket in its state directory.
Anyone may look. Changing something needs root, or membership of the daemon's
group, *packgate*.

# COMMANDS

*status* [_PACK_]
	Show the readings and alarms, and the state of the bus and of each output.
	Unknown readings are left out.

*cells* [_PACK_]
	Show every module's cell voltages and temperatures. The lowest cell is marked
	*v*, the highest *^*, and those that are balancing with a star.

*reload*
	Make the daemon read its ini file again. If that has errors, print them; the
	daemon then keeps the old configuration.

*decode* [*--bus* _NAME_] [*--dialect* _NAME_] [*--pack* _NAME_] _LOG_
	Show the last values in a CAN log, with no daemon. It reads candump's log and
	screen output, bare frames, SavvyCAN CSV, Vector ASC and PCAN TRC. *--bus* picks
	one of the log's buses, *--dialect* overrides detection, and *--pack* reads the
	frames as that section of the ini file says.

# OPTIONS

Options may stand before or after the command.

*-c*, *--config* _FILE_
	The daemon's ini file, which names its state directory. The default is
	_/etc/packgate/packgate.ini_.

*--json*
	Print one line of JSON in place of tables. Unknown is *null*.

*-h*, *--help*
	List the commands.

*--version*
	Show the version.

# EXIT STATUS

0 on success, 1 on failure, 2 for wrong usage or configuration.

# SEE ALSO

*packgated*(8), *packgate.ini*(5)
