/* Replays the events on standard input again and again, a share of them mutated. Each lies in a
 * block of exactly its size, so that the sanitizer sees a read past its end. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rig.h"
#include "wakeplan_line.h"

enum { MOST_EVENTS = 20000 };

static struct wp_deframer events[MOST_EVENTS];
static unsigned long bytes_put;

void rig_put_byte(uint8_t byte) {
    (void)byte;
    bytes_put++;
}

static size_t mutate(uint8_t *event, size_t size, const struct wp_deframer *other) {
    static const uint8_t edges[] = {0, 1, 2, 5, 64, 65, 127, 128, 250, 254, 255};
    size_t at = (size_t)rand() % WP_LINE_BYTES, inside = size ? at % size : 0;
    switch (rand() % 6) {
    case 0: return at;
    case 1: return size ? size - 1 : 0;
    case 2: event[inside] ^= (uint8_t)(1 << rand() % 8); break;
    case 3: event[inside] = edges[(size_t)rand() % sizeof edges]; break;
    case 4: memset(event + inside, 255, inside + 1 < size ? 2 : 1); break;
    default: memcpy(event + inside, other->body + inside, size - inside);
    }
    return size;
}

static void put_with_noise(uint8_t byte) { rig_take_byte(rand() % 200 ? byte : (uint8_t)rand()); }

int main(int count, char **words) {
    static struct wp_deframer line;
    size_t known = 0;
    long mutated = 0, wanted = count > 1 ? atol(words[1]) : 0;
    for (int byte; known < MOST_EVENTS && (byte = getchar()) != EOF;) {
        size_t size = wp_deframe(&line, (uint8_t)byte);
        events[known] = line;
        events[known].size = (uint8_t)size;
        known += size > 0;
    }
    for (size_t turn = 0; known && mutated < wanted; turn++) {
        struct wp_deframer event = events[turn % known];
        size_t size = event.size;
        int changes = rand() % 2 * (1 + rand() % 3);
        mutated += changes > 0;
        while (changes--) size = mutate(event.body, size, &events[(size_t)rand() % known]);
        uint8_t *exact = malloc(size ? size : 1);
        memcpy(exact, event.body, size);
        if (rand() % 16) rig_take_event(exact, size);
        else wp_frame(exact, size, put_with_noise);
        free(exact);
    }
    printf("%zu %ld %lu\n", known, mutated, bytes_put);
    return 0;
}
