from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

MAX_WORD_LENGTH: int

def span(word: int) -> tuple[int, int]: ...
def lengths(words: NDArray[np.int64]) -> NDArray[np.int64]: ...
def match_keywords(
    text: bytes, words: NDArray[np.int64], keywords: Collection[str]
) -> NDArray[np.int8]: ...
