"""An ordinary keyboard game, to be run as a program. It prints the keys that are down whenever they change."""

import pygame

pygame.display.init()
pygame.display.set_mode((640, 480))
keys = {"a": pygame.K_a, "d": pygame.K_d, "left": pygame.K_LEFT, "space": pygame.K_SPACE}
clock, shown = pygame.time.Clock(), None
while True:
    pygame.event.clear()
    down = [name for name, key in keys.items() if pygame.key.get_pressed()[key]]
    if pygame.key.get_focused() and down != shown:
        print("down:", *down, flush=True)
        shown = down
    clock.tick(60)
