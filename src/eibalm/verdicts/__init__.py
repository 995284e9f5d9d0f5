"""Judging: the rules and statistics that turn measurements into verdicts. It draws nothing.

findings.py holds what was measured, each *_rules.py judges some of the paper's claims, and answers.py sums them up.
"""
