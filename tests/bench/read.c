/* The yardstick: reads a unix: bus one frame at a time, and does nothing with them. */
#include <linux/can.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    const int fd = socket(AF_UNIX, SOCK_SEQPACKET, 0);
    struct can_frame frame;

    if (argc != 2) {
        fputs("Usage: packgate-bench-read PATH\n", stderr);
        return 2;
    }
    snprintf(address.sun_path, sizeof address.sun_path, "%s", argv[1]);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address, sizeof address) < 0) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    while (read(fd, &frame, sizeof frame) > 0)
        continue;
    return EXIT_SUCCESS;
}
