# make host | microbit | size. LIMITS takes such as -DWP_QUEUE_SIZE=8; use a new BUILD for new limits.
BUILD ?= build
CROSS ?= arm-none-eabi-
CFLAGS ?= -O2
COMMON := -std=c99 -pedantic -Wall -Wextra -Iinclude -Iagent -Irig $(LIMITS)
CORTEX := -mcpu=cortex-m0 -mthumb -Os -ffreestanding -nostdlib -ffunction-sections

AGENT := $(wildcard agent/*.c)
RIG := $(AGENT) gateway/line.c rig/rig.c
HEADERS := $(wildcard include/*.h agent/*.h rig/*.h)

.PHONY: host microbit size
host: $(BUILD)/host/mote
microbit: $(BUILD)/microbit/mote.elf $(BUILD)/microbit/mote.hex

# The agent alone, with the division that it needs from the compiler's library.
size: $(BUILD)/microbit/agent.o $(BUILD)/microbit/mote.elf
	$(CROSS)size $^

$(BUILD)/host/mote: $(RIG) ports/host/board.c $(HEADERS)
	mkdir -p $(@D)
	$(CC) $(COMMON) $(CFLAGS) $(filter %.c,$^) -o $@

$(BUILD)/microbit/mote.elf: $(RIG) ports/microbit/board.c ports/microbit/microbit.ld $(HEADERS)
	mkdir -p $(@D)
	$(CROSS)gcc $(COMMON) $(CORTEX) -Wl,--gc-sections -T $(filter %.ld,$^) $(filter %.c,$^) -lgcc -o $@

$(BUILD)/microbit/mote.hex: $(BUILD)/microbit/mote.elf
	$(CROSS)objcopy -O ihex $< $@

$(BUILD)/microbit/agent.o: $(AGENT) $(HEADERS)
	mkdir -p $(@D)
	$(CROSS)gcc $(COMMON) $(CORTEX) -r -Wl,--gc-sections,--gc-keep-exported $(filter %.c,$^) -lgcc -o $@
