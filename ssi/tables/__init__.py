"""The one reader of tables that people type or save."""

from ssi.tables.options import TableOptions
from ssi.tables.table import Table, open_table

__all__ = ["Table", "TableOptions", "open_table"]
