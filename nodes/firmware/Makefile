# make host | microbit | size. LIMITS takes such as -DWP_QUEUE_SIZE=8.
BUILD ?= build
CROSS ?= arm-none-eabi-
CFLAGS ?= -O2
COMMON := -std=c99 -pedantic -Wall -Wextra -Iinclude -Iagent -Irig $(LIMITS)
CORTEX := -mcpu=cortex-m0 -mthumb -Os -ffreestanding -nostdlib -ffunction-sections

AGENT := $(wildcard agent/*.c)
RIG := $(AGENT) gateway/line.c rig/rig.c
HEADERS := $(wildcard include/*.h agent/*.h rig/*.h)
FLAGS := $(BUILD)/flags

.PHONY: host microbit size always
host: $(BUILD)/host/mote
microbit: $(BUILD)/microbit/mote.elf $(BUILD)/microbit/mote.hex

# The agent alone, with the division that it needs from the compiler's library.
size: $(BUILD)/microbit/agent.o $(BUILD)/microbit/mote.elf
	$(CROSS)size $^

# Rewritten only when the flags change, so that nothing built with other limits is kept.
$(FLAGS): export NOW := $(CC) $(CROSS) $(CFLAGS) $(LIMITS)
$(FLAGS): always
	@mkdir -p $(@D)
	@echo "$$NOW" | cmp -s - $@ || echo "$$NOW" > $@

$(BUILD)/host/mote: $(RIG) ports/host/board.c $(HEADERS) $(FLAGS)
	mkdir -p $(@D)
	$(CC) $(COMMON) $(CFLAGS) $(filter %.c,$^) -o $@

$(BUILD)/microbit/mote.elf: $(RIG) ports/microbit/board.c ports/microbit/microbit.ld $(HEADERS) $(FLAGS)
	mkdir -p $(@D)
	$(CROSS)gcc $(COMMON) $(CORTEX) -Wl,--gc-sections -T $(filter %.ld,$^) $(filter %.c,$^) -lgcc -o $@

$(BUILD)/microbit/mote.hex: $(BUILD)/microbit/mote.elf
	$(CROSS)objcopy -O ihex $< $@

$(BUILD)/microbit/agent.o: $(AGENT) $(HEADERS) $(FLAGS)
	mkdir -p $(@D)
	$(CROSS)gcc $(COMMON) $(CORTEX) -r -Wl,--gc-sections,--gc-keep-exported $(filter %.c,$^) -lgcc -o $@
