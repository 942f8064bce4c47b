"""Each step of ``steps``, as it went in each real QGIS, from the zip and an empty profile."""

import desktop
import installs
import pytest

CASES = [(install, step) for install in installs.INSTALLS for step in (*desktop.tested_steps(install), "exit")]


@pytest.mark.parametrize(("install", "step"), CASES, indirect=["install"])
def test_step(install, outcomes, step):
    if outcomes[step]:
        pytest.fail(outcomes[step], pytrace=False)
