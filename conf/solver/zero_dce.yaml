# A rival, with its released weights: Zero-DCE (Guo et al., 2020).
name: zero_dce
kind: zero_dce
