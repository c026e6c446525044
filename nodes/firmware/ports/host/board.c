/* A process as a board: its line is standard input and output. */
#include <stdio.h>

#include "rig.h"

void rig_put_byte(uint8_t byte) { putchar(byte); }

int main(void) {
    for (int byte; (byte = getchar()) != EOF;) {
        rig_take_byte((uint8_t)byte);
        fflush(stdout);
    }
    return 0;
}
