#include <stdio.h>

int main(void)
{
    fputs("packgate-sim: no machine is built in yet\n", stderr);
    return 1;
}
