"""The page Start, and the way from an export to a department.

`home` lists and adds files, `importing` has the pages of an import, `choices` is its form, and
`tasks` holds the work that runs as jobs.
"""

from washplan._app.start import importing  # noqa: F401  (it adds its pages to the blueprint)
from washplan._app.start.home import blueprint

__all__ = ["blueprint"]
