"""The program that the paper's authors released. docs/released.md states it in the symbols used here."""
