"""What the fuzzing of every reader shares. FUZZ_EXAMPLES=5000 makes it a long run."""

import os

from hypothesis import settings
from hypothesis import strategies as st

from scheduling.errors import InputError

fuzz = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "60")))


@st.composite
def spoilt_text(draw, text):
    start = draw(st.integers(0, len(text)))
    inserted = draw(st.text("{}[]:,-&*!|>?#%'\"\\ \n\tu0", max_size=4) | st.text(max_size=2))
    return text[:start] + inserted + text[start + draw(st.integers(0, 6)) :]


def result_or_none(read, *arguments):
    try:
        return read(*arguments)
    except InputError as error:
        assert error.place
        assert error.cause
        return None
