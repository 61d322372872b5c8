"""`python -m bci_online.keeping FILE...` finishes recordings that were cut off, so that MNE shows their events."""

import sys
from contextlib import closing
from pathlib import Path

from .storage.claims import Claim
from .storage.fif import finish_file


def main(names: list[str]) -> None:
    if not names or names[0].startswith("-"):
        sys.exit(__doc__)
    for path in map(Path, names):
        try:
            with closing(Claim(path)) as claim:
                if not claim.take():
                    sys.exit(f"{path} is still being recorded. Stop its program first.")
                print(f"{path} is now finished." if finish_file(path) else f"{path} has nothing to finish.")
        except OSError as error:
            sys.exit(f"Cannot finish {path}: {error.strerror}. Check the path, its permissions and the space.")


if __name__ == "__main__":
    main(sys.argv[1:])
