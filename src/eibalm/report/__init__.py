"""Tables, figures and verdicts, made from the stages' results."""
