"""Each step of ``steps``, as it went in each real QGIS, from the zip and an empty profile."""

import desktop
import pytest


@pytest.mark.parametrize("step", [*desktop.step_names(), "exit"])
def test_step(outcomes, step):
    if outcomes[step]:
        pytest.fail(outcomes[step], pytrace=False)
