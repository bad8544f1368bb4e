"""The parts of a report. Each module has `sections(subject)`, which may give none."""
