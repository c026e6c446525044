#include "bytes.h"

uint16_t wp_get16(const uint8_t *from) { return (uint16_t)((unsigned)from[0] << 8 | from[1]); }

uint32_t wp_get32(const uint8_t *from) {
    return (uint32_t)wp_get16(from) << 16 | wp_get16(from + 2);
}

uint8_t *wp_put16(uint8_t *to, uint16_t value) {
    to[0] = (uint8_t)(value >> 8);
    to[1] = (uint8_t)value;
    return to + 2;
}

uint8_t *wp_put32(uint8_t *to, uint32_t value) {
    return wp_put16(wp_put16(to, (uint16_t)(value >> 16)), (uint16_t)value);
}

uint8_t *wp_copy(void *to, const void *from, size_t size) {
    uint8_t *target = to;
    const uint8_t *source = from;
    while (size--) *target++ = *source++;
    return target;
}
