"""Judging: the rules and statistics that turn measurements into verdicts. It draws nothing."""
