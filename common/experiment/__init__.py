"""Running a reproduction: its findings, verdicts, tables and figures."""
