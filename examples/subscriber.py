"""Print each command. Usage: python subscriber.py [ENDPOINT]"""

import sys

from bci_online import subscribe

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"
for command in subscribe(endpoint, ["command"]):
    print(command["label"], round(command["confidence"], 2), flush=True)
