"""The number from which every seed of the tests is counted. ``pytest --seed-shift K`` sets it.

A test takes it as the fixture `seed`. Only what runs outside a test imports it from here.
"""

import os

VARIABLE = "LPCNB_TEST_SEED"
SEED = int(os.environ.get(VARIABLE) or 0)
