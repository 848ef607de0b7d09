packgated(8)

# NAME

packgated - publish batteries on CAN buses over MQTT and D-Bus

# SYNOPSIS

*packgated* [*-c* _FILE_] [*--check-config*]

# DESCRIPTION

*packgated* reads the batteries that *packgate.ini*(5) names. It publishes each
one over MQTT, and as a Venus OS battery service on D-Bus. It sends on a bus
only what that file asks for.

It stays in the foreground and logs to standard error. It starts without its
interfaces, broker or D-Bus, and connects to each whenever that is there.

A pack that falls silent is offline: its measurements are unknown, both current
limits are 0, and an alarm is raised. Ten seconds later its charge voltage limit
is unknown too. All of this recovers when frames return.

# OPTIONS

*-c*, *--config* _FILE_
	Use this ini file.

*--check-config*
	Check the file, print the effective settings without the password, and exit.

*-h*, *--help*
	Show the options.

*--version*
	Show the version.

# SIGNALS

*SIGHUP*
	Read the file again, and restart only what changed. If it has errors, log
	them and keep the old configuration.

*SIGTERM*, *SIGINT*
	Mark every pack offline, and exit.

# ENVIRONMENT

*CREDENTIALS_DIRECTORY*
	Set by systemd. The credential *mqtt-password* is used when the ini file has a
	user name and no password.

# FILES

_/etc/packgate/packgate.ini_
	The configuration.

_/var/lib/packgate_
	The state directory, with the socket for *packgatectl*(1), events, standing
	commands, energy totals, and what was announced to Home Assistant.

# EXIT STATUS

0 on success, 1 on failure, 2 for wrong usage or configuration.

# SEE ALSO

*packgatectl*(1), *packgate.ini*(5)
