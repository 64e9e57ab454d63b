"""Text, time, tables and errors. No Django here."""
