#pragma once

/* `packgatectl decode`. argv[0] is the word "decode". Returns the exit status. */
int decode_command(int argc, char **argv);
