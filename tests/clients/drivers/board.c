/* An Uno under simavr. It reads lines of "MILLISECONDS BYTE" for the serial port, and prints "MILLISECONDS PIN LEVEL".
   Usage: board FIRMWARE MILLISECONDS */
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>

#define CYCLES_A_MS 16000

static avr_t *avr;

static void changed(avr_irq_t *pin, uint32_t level, void *unused) {
  if (level != pin->value) printf("%llu %u %u\n", (unsigned long long)avr->cycle / CYCLES_A_MS, pin->irq, level);
}

static void run_until(unsigned long ms) {
  while (avr->cycle < ms * CYCLES_A_MS)
    if (avr_run(avr) != cpu_Running) exit(1);
}

int main(int count, char **arguments) {
  static elf_firmware_t firmware;
  uint32_t no_waiting = 0;
  unsigned long ms, byte;
  if (elf_read_firmware(arguments[1], &firmware)) return 1;
  firmware.frequency = CYCLES_A_MS * 1000;
  avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_waiting);
  for (int pin = 4; pin < 8; pin++)
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), changed, NULL);
  while (scanf("%lu %lu", &ms, &byte) == 2) {
    run_until(ms);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
  }
  run_until(atol(arguments[2]));
  return 0;
}
