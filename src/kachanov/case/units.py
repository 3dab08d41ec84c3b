"""The keys under `units`. They label results, and convert nothing."""

from typing import Annotated

from pydantic import Field

from kachanov.case.document import Section

Label = Annotated[str, Field(max_length=16, pattern=r"^[^\n]*$")]
LABELS_ONLY = ("description", "units")  # the keys of a case that change no number


class Units(Section):
    length: Label = ""
    stress: Label = ""
    force: Label = ""
    time: Label = ""
    temperature: Label = ""
