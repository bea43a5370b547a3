"""From a text file or a workbook to columns of text, which know their rows."""
