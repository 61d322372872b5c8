"""Cue imagery of the left and right hand, and send the markers that bci-serve learns from. See docs/learning.md.

    bci-serve --starter --learn --end end --save me.bci
    python cue_script.py [TRIALS]

It shows its cues in the terminal. In PsychoPy, draw them in `show`, and send each marker as its frame appears:

    visual.TextStim(win, text).draw()
    win.callOnFlip(outlet.push_sample, [marker])
    win.flip()
"""

import random
import sys
import time

import pylsl

TASK_S = 4.0
PAUSE_S = (4.0, 5.0)  # the decoder also learns from the pause, so the person should stay relaxed and still


def show(text: str, marker: str) -> None:
    print(text, flush=True)
    outlet.push_sample([marker])


trials = int(sys.argv[1]) if len(sys.argv) > 1 else 20
order = (["left", "right"] * trials)[:trials]
random.shuffle(order)  # a model cannot be proven on cues that come in a fixed order

outlet = pylsl.StreamOutlet(pylsl.StreamInfo("my-cues", "Markers", 1, pylsl.IRREGULAR_RATE, "string", "my-cues"))
print("Waiting for bci-serve...", flush=True)
if not outlet.wait_for_consumers(120):
    sys.exit("Nobody listens to the markers. Start bci-serve first.")
print("Relax.", flush=True)
time.sleep(PAUSE_S[1])

for hand in order:
    show(f"Imagine squeezing your {hand} hand.", hand)
    time.sleep(TASK_S)
    show("Relax.", "end")
    time.sleep(random.uniform(*PAUSE_S))
