import pytest

import rasante
from builder import SHARED, audit, pipe, rules
from rasante.demo import valley
from rasante.reading.basis import read_basis

MANUALS = ["algeciras", "molecor", "pam", "pavco"]
