"""An ordinary keyboard game, to be run as a program. It prints each change of the keys and the pointer."""

import pygame

pygame.display.init()
pygame.display.set_mode((640, 480))
keys = {"a": pygame.K_a, "d": pygame.K_d, "left": pygame.K_LEFT, "space": pygame.K_SPACE}
keys |= {",": pygame.K_COMMA, "=": pygame.K_EQUALS, "shift": pygame.K_LSHIFT}
clock, shown, pointer = pygame.time.Clock(), None, None
while True:
    pygame.event.clear()
    down = [name for name, key in keys.items() if pygame.key.get_pressed()[key]]
    down += ["click"] * pygame.mouse.get_pressed()[0]
    if pygame.key.get_focused() and down != shown:
        print("down:", *down, flush=True)
        shown = down
    if pygame.mouse.get_pos() != pointer:
        pointer = pygame.mouse.get_pos()
        print("pointer:", *pointer, flush=True)
    clock.tick(60)
