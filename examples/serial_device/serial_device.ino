// Switches one of four outputs as serial_device.py says, and fails safe. For an Arduino Uno or another AVR board.
//
// A line comes twenty times a second: "B0" for off, or "B1" to "B4" for the one output that is on. All go off if the
// lines stop, if one has been on too long, or if this program hangs. After that, only a "B0" allows any on again.

#include <avr/wdt.h>

const byte PINS[] = {4, 5, 6, 7};  // they float during a reset, so give each a pull-down resistor
const unsigned long WATCHDOG_MS = 400;
const unsigned long LONGEST_MS = 10000;  // whatever the computer says

byte output = 0;
bool armed = false;
unsigned long heardAt, switchedAt;
char line[2];
byte length = 0;

void switchTo(byte number) {
  if (number == output) return;
  if (output) digitalWrite(PINS[output - 1], LOW);
  if (number) digitalWrite(PINS[number - 1], HIGH);
  if (!output) switchedAt = millis();
  output = number;
}

void hear(char letter) {
  if (letter != '\n') {
    if (length < sizeof line) line[length] = letter;
    if (length <= sizeof line) length++;
    return;
  }
  byte number = line[1] - '0';
  if (length == sizeof line && line[0] == 'B' && number <= sizeof PINS) {
    heardAt = millis();
    armed = armed || number == 0;
    if (armed) switchTo(number);
  }
  length = 0;
}

void setup() {
  MCUSR = 0;
  wdt_enable(WDTO_250MS);
  for (byte pin : PINS) pinMode(pin, OUTPUT);
  Serial.begin(115200);
}

void loop() {
  wdt_reset();
  if (millis() - heardAt > WATCHDOG_MS || (output && millis() - switchedAt > LONGEST_MS)) {
    switchTo(0);
    armed = false;
  }
  if (Serial.available()) hear(Serial.read());
}
