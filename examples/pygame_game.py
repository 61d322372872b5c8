"""Step left and right to collect coins. It needs only pygame and pyzmq.

The model's first two tasks step left and right, and a third and a fourth leap. A single task steps round in a circle.

Usage: python pygame_game.py [ENDPOINT]
"""

import json
import random
import sys

import pygame
import zmq

LANES, LANE_WIDTH, HEIGHT = 5, 128, 240

socket = zmq.Context().socket(zmq.SUB)
socket.subscribe("")
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555")

pygame.init()
screen, clock = pygame.display.set_mode((LANES * LANE_WIDTH, HEIGHT)), pygame.time.Clock()
lane, coin, coins, state = LANES // 2, 0, 0, "no daemon"
steps, progress = {"left": -1, "right": 1}, {}

while not pygame.event.get(pygame.QUIT):
    pygame.event.clear()
    stalled = clock.tick(60) > 500  # what queued up meanwhile is stale
    while socket.poll(0):
        message = json.loads(socket.recv_multipart()[1])
        if message["type"] == "status":
            state, tasks = message["state"], message["tasks"]
            steps = dict(zip(tasks, [1] if len(tasks) == 1 else [-1, 1, -2, 2], strict=False))
        elif message["type"] == "score":
            progress = message["progress"]
        elif message["type"] == "command" and not stalled:
            lane += steps.get(message["label"], 0)
            lane = lane % LANES if len(steps) == 1 else min(max(lane, 0), LANES - 1)
            print("lane", lane, flush=True)
    if lane == coin:
        coins, coin = coins + 1, random.choice([other for other in range(LANES) if other != lane])
    pygame.display.set_caption(f"{coins} coins, {state}")
    screen.fill("#10151c")
    pygame.draw.circle(screen, "#e69f00", ((coin + 0.5) * LANE_WIDTH, HEIGHT / 2), 18)
    # Leaning with the evidence shows the player that a command is on its way.
    lean = sum(step * min(max(progress.get(task, 0), 0), 1) for task, step in steps.items()) / 4
    pygame.draw.rect(screen, "#56b4e9", ((lane + 0.5 + lean) * LANE_WIDTH - 24, HEIGHT / 2 - 24, 48, 48))
    pygame.display.flip()
