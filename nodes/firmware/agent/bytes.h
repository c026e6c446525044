/* Big-endian fields. A writer gives the place after what it wrote. */
#ifndef WAKEPLAN_BYTES_H
#define WAKEPLAN_BYTES_H

#include <stddef.h>
#include <stdint.h>

uint16_t wp_get16(const uint8_t *from);
uint32_t wp_get32(const uint8_t *from);
uint8_t *wp_put16(uint8_t *to, uint16_t value);
uint8_t *wp_put32(uint8_t *to, uint32_t value);
/* The two may overlap if `to` is the lower. */
uint8_t *wp_copy(void *to, const void *from, size_t size);

#endif
