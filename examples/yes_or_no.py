"""Ask questions in turn, and take each answer from the daemon's `decide`.

Usage: python yes_or_no.py [CONTROL_ENDPOINT], with a daemon that was started with --control
"""

import sys
import time

from bci_online import decide

QUESTIONS = ["Are you comfortable?", "Would you like some music?"]
YES, NO = "left", "right"  # tasks of the model; if it has only one, NO is "rest"
SURE = 0.8  # a less certain answer is not acted on
TRIES = 3
PAUSE_S = 2.0  # for one thought to fade before the next

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5556"


def ask(question: str) -> str:
    for _ in range(TRIES):
        time.sleep(PAUSE_S)
        print(f"{question} Think {YES} for yes, or {NO} for no.", flush=True)
        answer = decide(seconds=4, confidence=0.9, endpoint=endpoint)
        if answer["label"] in (YES, NO) and answer["confidence"] >= SURE:
            return "yes" if answer["label"] == YES else "no"
        print("That was unclear." if answer["label"] else f"No signal. {answer['reason']}", flush=True)
    return "unknown"


for question in QUESTIONS:
    print("Answer:", ask(question), flush=True)
