call: {_target_: difference.delta_e}
folder: colour
better: lower
reference: true  # with false, the function gets the image alone
digits: 2
