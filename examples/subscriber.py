"""Print when each task begins and ends. Usage: python subscriber.py [ENDPOINT]"""

import sys

from bci_online import subscribe

endpoint = sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5555"
for message in subscribe(endpoint, ["command", "release"]):
    news = round(message["confidence"], 2) if message["type"] == "command" else "released"
    print(message["label"], news, flush=True)
