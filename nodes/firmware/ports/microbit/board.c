/* The micro:bit (nRF51822), with no library: start-up, and the UART on its USB port as the line. */
#include "rig.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART(offset) REGISTER(0x40002000u + (offset))
#define GPIO_OUTSET REGISTER(0x50000508u)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700u + 4 * (pin))
#define CLOCK_START_CRYSTAL REGISTER(0x40000000u)
#define NVIC_ENABLE REGISTER(0xE000E100u)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280u)

enum { STARTRX = 0x000, STARTTX = 0x008, RXDRDY = 0x108, TXDRDY = 0x11C, INTENSET = 0x304 };
enum { ENABLE = 0x500, PSELTXD = 0x50C, PSELRXD = 0x514, RXD = 0x518, TXD = 0x51C, BAUDRATE = 0x524 };
enum { TX_PIN = 24, RX_PIN = 25, PIN_OUTPUT = 3, PIN_INPUT = 0 };
enum { UART_ENABLED = 4, BAUD_115200 = 0x01D7E000, RXDRDY_INTERRUPT = 1 << 2, UART_IRQ = 1 << 2 };

/* From microbit.ld. */
extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

/* The compiler may call these two for structures. */
void *memset(void *to, int value, size_t size) {
    for (volatile uint8_t *target = to; size--;) *target++ = (uint8_t)value;
    return to;
}

void *memcpy(void *to, const void *from, size_t size) {
    const uint8_t *source = from;
    for (volatile uint8_t *target = to; size--;) *target++ = *source++;
    return to;
}

void rig_put_byte(uint8_t byte) {
    UART(TXDRDY) = 0;
    UART(TXD) = byte;
    while (!UART(TXDRDY)) continue;
}

/* Interrupts are masked, so a pending one only ends the sleep. */
static uint8_t next_byte(void) {
    for (NVIC_CLEAR_PENDING = UART_IRQ; !UART(RXDRDY); NVIC_CLEAR_PENDING = UART_IRQ)
        __asm__ volatile("wfi");
    UART(RXDRDY) = 0;
    return (uint8_t)UART(RXD);
}

static void open_uart(void) {
    CLOCK_START_CRYSTAL = 1;
    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF(TX_PIN) = PIN_OUTPUT;
    GPIO_PIN_CNF(RX_PIN) = PIN_INPUT;
    UART(PSELTXD) = TX_PIN;
    UART(PSELRXD) = RX_PIN;
    UART(BAUDRATE) = BAUD_115200;
    UART(ENABLE) = UART_ENABLED;
    UART(STARTTX) = 1;
    UART(STARTRX) = 1;
    __asm__ volatile("cpsid i");
    UART(INTENSET) = RXDRDY_INTERRUPT;
    NVIC_ENABLE = UART_IRQ;
}

void reset(void) {
    memcpy(data_start, data_image, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
    open_uart();
    for (;;) rig_take_byte(next_byte());
}

static void halt(void) {
    for (;;) continue;
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, halt, halt}};
