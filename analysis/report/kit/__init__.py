"""What every page is built from: the frame, charts, tables and wording."""
