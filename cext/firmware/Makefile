# The device firmware, and the client kernel as a Cortex-M object. Needs gcc-arm-none-eabi.
BOARD ?= board_qemu
CPU ?= cortex-m3
OUT ?= ../../build/firmware

CROSS := arm-none-eabi-
FLAGS := -mcpu=$(CPU) -mthumb -Os -std=c11 -ffreestanding -nostdlib -Wall -Wextra -Wconversion -Werror
FIRMWARE := start.c device.c message.c ../frame/cobs.c $(BOARD).c
CLIENT := $(wildcard ../client/*.c)
HEADERS := $(wildcard *.h ../*.h ../*/*.h)

all: $(OUT)/firmware.elf $(OUT)/client.o
	$(CROSS)size $^

$(OUT)/firmware.elf: $(FIRMWARE) $(HEADERS) $(BOARD).ld
	mkdir -p $(OUT)
	$(CROSS)gcc $(FLAGS) -ffunction-sections -Wl,--gc-sections -T $(BOARD).ld $(FIRMWARE) -o $@

$(OUT)/client.o: $(CLIENT) $(HEADERS)
	mkdir -p $(OUT)
	$(CROSS)gcc $(FLAGS) -r $(CLIENT) -o $@

.PHONY: all
