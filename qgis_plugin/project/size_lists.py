"""In a pipe's form, the lists of diameters and classes offer only what its material is made in.

Entries are hidden and no value is changed, so a size from the user's own catalogue stays as it is.
"""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QComboBox

from .forms import sizes


def narrow_list(combo: QComboBox) -> None:
    form = combo.parentWidget()
    while form is not None and not form.inherits("QgsAttributeForm"):
        form = form.parentWidget()
    if form is None or combo.objectName() not in ("dn", "pressure_class"):
        return
    material, dn = (
        box and box.currentData() for box in (form.findChild(QComboBox, name) for name in ("material", "dn"))
    )
    made = [(f"{size:g}", rating) for size, rating in sizes(material) or sizes()]
    if combo.objectName() == "dn":
        _offer(combo, {size for size, _ in made})
    else:
        _offer(combo, {rating for size, rating in made if size == dn} or {rating for _, rating in made})


def _offer(combo: QComboBox, codes: set[str]) -> None:
    """The first entry, which is the empty one, and the present value are always there."""
    combo.setMaxVisibleItems(combo.count())  # Qt counts hidden entries among the visible ones
    for row in range(1, combo.count()):
        offered = combo.itemData(row) in codes or row == combo.currentIndex()
        combo.view().setRowHidden(row, not offered)
        combo.model().item(row).setEnabled(offered)
