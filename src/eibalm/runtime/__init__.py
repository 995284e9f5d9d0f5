"""How the code runs: threads, start-up, compilation, and the hash of what a module runs."""
