"""What each goal of a campaign shows of a status, under the name of its `panel`.

A goal's module has `page(status, name)`, which is its report, and `panel(status)`, which static/goals/NAME.js draws.
"""

from selectkit.report import measuring, progress, screening

REPORTS = {"classify": progress, "measure": measuring, "screen": screening}
