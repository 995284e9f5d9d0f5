# The printed model with Huber-TV in the place of TV. Every other setting is that of `paper`.
kind: retinex
folder: huber_tv
regulariser: {_target_: huber.HuberTV, delta: 0.05}
