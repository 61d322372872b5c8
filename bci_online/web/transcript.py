"""What a person has said, and where they are in the dialogue. It is private, and this is its only copy."""

from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..base.errors import InputError

FILE = "speech.json"
Place = Literal["asleep", "menu", "group", "writing", "confirming"]


class Utterance(BaseModel):
    time: datetime
    text: str
    kind: Literal["picked", "written", "correction"] = "picked"
    withdrawn: bool = False


class Transcript(BaseModel):
    """All that survives a restart."""

    format_version: Literal[1] = 1
    speaking: bool = False
    place: Place = "asleep"
    group: str = ""  # of phrases, while the place is "group"
    calling: bool = False  # the person has called for help, and no carer has come yet
    draft: str = ""  # the unfinished sentence
    utterances: list[Utterance] = []


def read_transcript(path: Path) -> Transcript:
    try:
        return Transcript.model_validate_json(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    except FileNotFoundError:
        return Transcript()
    except (OSError, ValidationError) as error:
        raise InputError(
            f"{path} cannot be read, and is left as it is. What is said now is kept only until the program stops. "
            "Mend the file or move it away, and start again."
        ) from error
